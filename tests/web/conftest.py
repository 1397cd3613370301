import threading

import pytest

from spreplicate.web import serving


@pytest.fixture
def server():
    with serving() as own:
        thread = threading.Thread(target=own.serve_forever, args=[0.05])
        thread.start()
        yield own
        own.shutdown()
        thread.join()

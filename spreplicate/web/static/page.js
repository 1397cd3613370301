// The page works without this file, which only makes waiting plainer.

// Files over the limit are refused here, beside the largest, since the server would have to break the upload off.
function refusesSize(form) {
  const size = (input) => [...input.files].reduce((sum, file) => sum + file.size, 0);
  const inputs = [...form.querySelectorAll("input[type=file]")].sort((a, b) => size(b) - size(a));
  const limit = Number(form.dataset.mostMegabytes);
  if (!inputs.length || inputs.reduce((sum, input) => sum + size(input), 0) <= limit * 2 ** 20) return false;
  document.getElementById(`${inputs[0].id}-refusal`).textContent = `The files together are over the limit of ${limit} MB.`;
  inputs[0].focus();
  return true;
}

for (const button of document.querySelectorAll("button[data-waiting]")) {
  const words = button.textContent;
  button.form.addEventListener("submit", (event) => {
    if (refusesSize(button.form)) event.preventDefault();
    else button.textContent = button.dataset.waiting;
  });
  addEventListener("pageshow", () => (button.textContent = words));
}

async function follow(bar) {
  const step = document.getElementById("step");
  try {
    const state = await (await fetch(bar.dataset.state)).json();
    if (!("step" in state)) return location.reload();
    bar.value = state.share;
    if (step.textContent !== state.step) step.textContent = state.step;
    setTimeout(follow, 300, bar);
  } catch {
    step.textContent = "The server no longer answers. Start spreplicate serve again.";
  }
}

document.querySelectorAll("progress[data-state]").forEach(follow);

PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
# Each worker imports and collects everything, so further ones would cost more than they save.
PYTEST := $(BIN)/pytest -q -n auto --maxprocesses 4
SUDO := $(shell [ "$$(id -u)" = 0 ] || echo sudo)
APT := $(SUDO) env DEBIAN_FRONTEND=noninteractive apt-get
R_PACKAGES := r-base-dev $(addprefix r-cran-,spdep spatialreg spdata sf s2 plm nlme mass matrix systemfit lmtest car \
	nortest tseries sandwich aer numderiv)
# rpy2 3.5 predates R 4.5, and the current rpy2 needs it.
RPY2 = $(shell Rscript -e 'cat(if (getRversion() < "4.5.0") "rpy2==3.5.17" else "rpy2==3.6.9")')

.PHONY: audit help docs mutants minimum-check test test-all lint parity fixtures fixture-inputs fixtures-check \
	r-setup browser-setup bench simulations wheel-check
.PRECIOUS: $(VENV)/.with-%

audit: $(VENV)/.core ## Audit the five bundled publications (the default)
	@$(BIN)/spreplicate audit

help: ## List these targets
	@sed -n 's/^\([a-z-]*\):.* ## /\1\t/p' Makefile | expand -t 16

test: $(VENV)/.with-test ## Run the quick tests, with every parity case and property; they never run R
	$(PYTEST) -m "not slow"

test-all: test ## Run those, and then the long audits and the tests in R and in a browser
	$(PYTEST) -m slow --dist loadgroup

lint: $(VENV)/.with-lint ## Check style, types and layers
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.with-docs ## Build the manual as a site in build/docs
	$(BIN)/sphinx-build -q -W --keep-going -E docs build/docs

parity: $(VENV)/.core ## Print the largest gap from R for each estimator and quantity
	@$(BIN)/python -m tests.parity.gaps

fixtures: $(VENV)/.with-r ## Rewrite R's reference values; SUITES="robust weights" picks some
	$(BIN)/python -m r_reference.driver $(SUITES)

fixture-inputs: $(VENV)/.with-r ## Rebuild the frozen input files, and then every value
	$(BIN)/python -m r_reference.driver --inputs

fixtures-check: $(VENV)/.with-r ## Run R again, and fail on a difference
	$(BIN)/python -m r_reference.driver --check $(SUITES)

bench: $(VENV)/.with-r $(VENV)/.with-bench ## Time fits beside R and spreg
	$(BIN)/python -m benchmarks.speed
	$(BIN)/python -m benchmarks.scaling
	$(BIN)/python -m benchmarks.audit_speed

simulations: $(VENV)/.core ## Measure sizes, coverage, bias and the audit's error rates
	$(BIN)/python -m benchmarks.calibration
	$(BIN)/python -m benchmarks.estimator_bias
	$(BIN)/python -m benchmarks.families
	$(BIN)/python -m benchmarks.bootstrap_size
	$(BIN)/python -m benchmarks.planted_causes
	$(BIN)/python -m benchmarks.right_tables
	$(BIN)/python -m benchmarks.slips

mutants: $(VENV)/.with-mutants ## Count the planted faults that the tests catch; PACKAGES="models design" picks some
	$(BIN)/python -m benchmarks.mutants $(if $(PACKAGES),--packages $(PACKAGES))

minimum-check: ## Run a few tests on Debian's own Python, at the oldest versions that we declare
	$(APT) install -y -qq --no-install-recommends python3 python3-venv
	bash .ci/check-minimum

wheel-check: ## Install from a wheel and from git, and run each
	PYTHON=$(PYTHON) bash .ci/check-installs

r-setup: ## Install R and its packages, on Debian
	$(APT) update -qq
	$(APT) install -y -qq --no-install-recommends $(R_PACKAGES) libffi-dev

browser-setup: ## Install Chromium for the browser test, on Debian
	$(APT) update -qq
	$(APT) install -y -qq --no-install-recommends chromium

$(VENV)/.core: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "spreplicate needs Python 3.11 or later.")'
	@echo "Installing into $(VENV) ..." >&2
	@$(PYTHON) -m venv $(VENV)
	@$(BIN)/pip install -q -c constraints.txt -e . >&2
	@touch $@

$(VENV)/.with-r: $(VENV)/.core
	@command -v Rscript >/dev/null || { echo "R is not installed. Run: make r-setup" >&2; exit 1; }
	@$(BIN)/pip install -q -c constraints.txt "$(RPY2)" >&2
	@touch $@

$(VENV)/.with-%: $(VENV)/.core
	@$(BIN)/pip install -q -c constraints.txt -e ".[$*]" >&2
	@touch $@

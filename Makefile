PREFIX ?= /usr/local
# Flags for `make run`, `make demo` and `make bench`, such as ARGS='--sip 0.0.0.0:5060'.
ARGS ?=
# What `make test` tests, and further flags for `go test`.
PACKAGES ?= ./...
TESTFLAGS ?=
# How long `make fuzz` runs each target.
FUZZ_TIME ?= 2m
# How long `make soak` churns, and the seed of its choices.
SOAK_TIME ?= 30m
SOAK_SEED ?= 1
# Build tags. g729 adds that codec, from a library under the GPL.
TAGS ?=
# How `make deb` builds: without this machine's paths, and for a random load address.
DEB_GOFLAGS ?= -trimpath -buildmode=pie

# The linter is GPL, so it stays out of go.mod.
LINT_VERSION := v2.15.0
LINT_DIR ?= $(or $(XDG_CACHE_HOME),$(HOME)/.cache)/focus/golangci-lint-$(LINT_VERSION)

# -race also checks each use of an unsafe pointer, and SQLite, as C turned into Go, is full of them.
# Do not add -race=false: the linker then picks generic code from there, and false races are reported.
# In GOFLAGS this reaches the binary under test too.
RACE_GOFLAGS := $$(go env GOFLAGS) -gcflags=modernc.org/...=-d=checkptr=0

# What checks the pages. Building needs none of it.
WEB_TOOLS := node_modules/.package-lock.json

# Go turns cgo off when it finds no compiler, and the codecs need it.
export CGO_ENABLED := 1

.PHONY: build run demo cluster test test-g729 fuzz soak lint bench install uninstall deb clean
.NOTPARALLEL:

build:
	@deploy/install-packages build $(findstring g729,$(TAGS))
	go build -tags "$(TAGS)" -o bin/focus ./cmd/focus

run: build
	exec bin/focus serve $(ARGS)

demo: build
	bin/focus demo $(ARGS)

# ARGS goes to every node. PORTS moves the ports, as in PORTS='-sip 5160 -http 8180'.
cluster: build
	@deploy/install-packages cluster
	go build -o bin/cluster ./test/cluster
	exec bin/cluster $(PORTS) -- $(ARGS)

test: $(WEB_TOOLS)
	@deploy/install-packages build deb test $(findstring g729,$(TAGS))
	GOFLAGS="$(RACE_GOFLAGS)" go test -tags "$(TAGS)" -race -count=1 -timeout 30m $(TESTFLAGS) $(PACKAGES)

# The tag goes in GOFLAGS so that the binary under test gets it too.
test-g729:
	@deploy/install-packages build test g729
	GOFLAGS="$(RACE_GOFLAGS) -tags=g729" go test -race -count=1 -run G729 ./internal/codec ./test/e2e

fuzz:
	@deploy/install-packages build
	test/fuzz $(FUZZ_TIME) $(TESTFLAGS)

# With CI=true, a system that allows no network namespace fails the run and does not skip it.
soak: build
	@deploy/install-packages soak
	CI=true E2E_BINARY="$(CURDIR)/bin/focus" SOAK_TIME="$(SOAK_TIME)" SOAK_SEED="$(SOAK_SEED)" \
		go test -C test/soak -count=1 -timeout 0 -run '^TestSoak$$'

lint: $(LINT_DIR)/golangci-lint $(WEB_TOOLS)
	@deploy/install-packages build
	$(LINT_DIR)/golangci-lint run ./...
	npm run --silent lint

$(WEB_TOOLS): package-lock.json
	@deploy/install-packages node
	npm ci --ignore-scripts --no-audit --no-fund

$(LINT_DIR)/golangci-lint:
	@deploy/install-packages build
	GOBIN="$(LINT_DIR)" go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(LINT_VERSION)

bench: build
	@deploy/install-packages bench cluster
	test/bench/run $(ARGS)

install uninstall: export PREFIX := $(PREFIX)

# sudo often hides Go. `make build && sudo make install` then installs what was built.
install: $(if $(shell command -v go),build)
	@deploy/install-files install

uninstall:
	@deploy/install-files uninstall

deb:
	@deploy/install-packages build deb $(findstring g729,$(TAGS))
	TAGS="$(TAGS)" GOFLAGS="$$(go env GOFLAGS) $(DEB_GOFLAGS)" deploy/debian/build

clean:
	rm -rf bin

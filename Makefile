PLATFORMS := linux-amd64 linux-arm64 darwin-amd64 darwin-arm64 windows-amd64 windows-arm64

PRESET   ?= fulfillment
ADDR     ?= 127.0.0.1:8080
PACKAGES ?= ./...
ENV      ?= dev
EVENT    ?= guard-consume
PYTHON   ?= python3
RUN      ?= .
TAGS     := browser,contract,dist,lambda,sdk,soak,stripemock

# Each tool is installed on first use, in a folder named for its version.
TOOLS         ?= $(HOME)/.cache/tollgate-tools
DOTNET        ?= $(TOOLS)/dotnet-sdk-10.0.401/lib/dotnet/dotnet
DYNOXIDE      := $(TOOLS)/dynoxide-3.2.0/bin/dynoxide
GOLANGCI_LINT := $(TOOLS)/golangci-lint-v2.15.0/golangci-lint
RIE           := $(TOOLS)/aws-lambda-rie-v0.0.0-20261030222936-bef5c4ba774d/aws-lambda-rie
SAM           := $(TOOLS)/aws-sam-cli-1.170.0/bin/sam
SCHEMATHESIS  := $(TOOLS)/schemathesis-4.32.5/bin/schemathesis
STRIPE_MOCK   := $(TOOLS)/stripe-mock-v0.203.0/stripe-mock

# Functions built for this machine's processor are kept apart from those that deploy uploads.
NATIVE := $(CURDIR)/.aws-sam/native

export SAM_CLI_TELEMETRY := 0

.PHONY: run test test-race lint test-engine test-lambda test-stripe test-browser test-contract test-sdk test-dist soak bench dist deploy sam-local invoke sam-build-native tools

run:
	go run ./cmd/tollgate dev --preset $(PRESET) --addr $(ADDR)

test:
	go test $(PACKAGES)

test-race:
	CGO_ENABLED=1 GORACE=atexit_sleep_ms=0 go test -race -timeout 30m $(PACKAGES)
	go test -count=1 -timeout 30m ./internal/checks/simulation -run 'Promises|Linearizable' -size long -histories 40

lint: $(GOLANGCI_LINT)
	go vet -tags $(TAGS) $(PACKAGES)
	$(GOLANGCI_LINT) run --build-tags $(TAGS) $(PACKAGES)

test-engine: $(DYNOXIDE)
	.ci/with-engine $(DYNOXIDE) go test -count=1 -timeout 30m $(PACKAGES)

test-lambda: $(SAM) $(RIE) sam-build-native
	$(SAM) validate --lint --region us-east-1
	AWS_LAMBDA_RIE=$(RIE) SAM_BUILD=$(NATIVE) SAM_PYTHON=$(dir $(SAM))python go test -count=1 -tags lambda ./internal/checks/deployment

test-stripe: $(STRIPE_MOCK)
	STRIPE_MOCK=$(STRIPE_MOCK) go test -count=1 -tags stripemock ./internal/adapter/gateway/stripe

test-browser:
	go test -count=1 -timeout 30m -tags browser ./internal/edge/pages/... ./internal/checks/browsertest

test-contract: $(SCHEMATHESIS)
	SCHEMATHESIS=$(SCHEMATHESIS) go test -count=1 -timeout 30m -tags contract ./internal/checks/contract

# Its tests mostly wait, so more run at once than there are cores. A DOTNET of your own is not installed.
test-sdk: $(filter $(TOOLS)/%,$(DOTNET))
	DOTNET=$(DOTNET) PYTHON=$(PYTHON) go test -count=1 -parallel 6 -tags sdk,browser -run '$(RUN)' ./internal/checks/sdk

test-dist:
	go test -count=1 -timeout 30m -tags dist -run 'Binary|Readme' ./cmd/tollgate ./internal/checks/scenarios

soak:
	go test -tags soak -timeout 0 ./internal/checks/simulation -run Soak -v
	go test -tags soak -timeout 0 ./internal/checks/search -run Soak -v

bench: $(RIE)
	AWS_LAMBDA_RIE=$(RIE) go run ./internal/checks/bench

dist: $(PLATFORMS:%=dist-%)

dist-%:
	CGO_ENABLED=0 GOOS=$(word 1,$(subst -, ,$*)) GOARCH=$(word 2,$(subst -, ,$*)) \
		go build -trimpath -ldflags '-s -w' -o dist/$*/ ./cmd/tollgate

deploy: $(SAM)
	$(SAM) build --build-in-source
	$(SAM) deploy --config-env $(ENV)

sam-local: sam-build-native
	go run ./internal/checks/deployment/try sam-local --bridge '$(DOCKER_BRIDGE)' $(SAM) $(NATIVE)/template.yaml

invoke: $(RIE)
	go build -tags lambda.norpc -o .aws-sam/invoke/bootstrap ./functions/$(firstword $(subst -, ,$(EVENT)))
	go run ./internal/checks/deployment/try invoke $(RIE) .aws-sam/invoke/bootstrap events/$(EVENT).json

sam-build-native: $(SAM)
	LAMBDA_ARCH=$$(go env GOARCH) $(SAM) build --build-in-source --build-dir $(NATIVE)

# SAM calls this for each function in the template, as build-GuardFunction and so on.
LAMBDA_ARCH ?= arm64

build-%Function:
	CGO_ENABLED=0 GOOS=linux GOARCH=$(LAMBDA_ARCH) go build -trimpath -tags lambda.norpc -ldflags '-s -w' \
		-o "$(ARTIFACTS_DIR)/bootstrap" ./functions/$(shell echo $* | tr A-Z a-z)

tools: $(filter $(TOOLS)/%,$(DOTNET)) $(DYNOXIDE) $(GOLANGCI_LINT) $(RIE) $(SAM) $(SCHEMATHESIS) $(STRIPE_MOCK)

$(TOOLS)/dotnet-sdk-%/lib/dotnet/dotnet:
	micromamba create --quiet -y -p $(TOOLS)/dotnet-sdk-$* -c conda-forge dotnet-sdk=$*

$(TOOLS)/dynoxide-%/bin/dynoxide:
	cargo install dynoxide-rs --version $* --locked --no-default-features --features native-sqlite,http-server,cli --root $(TOOLS)/dynoxide-$*

$(TOOLS)/golangci-lint-%/golangci-lint:
	GOBIN=$(@D) go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$*

$(TOOLS)/aws-lambda-rie-%/aws-lambda-rie:
	GOBIN=$(@D) go install github.com/aws/aws-lambda-runtime-interface-emulator/cmd/aws-lambda-rie@$*

$(TOOLS)/stripe-mock-%/stripe-mock:
	GOBIN=$(@D) go install github.com/stripe/stripe-mock@$*

$(TOOLS)/aws-sam-cli-%/bin/sam:
	python3 -m venv $(TOOLS)/aws-sam-cli-$*
	$(@D)/pip install --quiet aws-sam-cli==$*

$(TOOLS)/schemathesis-%/bin/schemathesis:
	python3 -m venv $(TOOLS)/schemathesis-$*
	$(@D)/pip install --quiet schemathesis==$*

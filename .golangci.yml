version: "2"

run:
  allow-serial-runners: true

issues:
  max-issues-per-linter: 0
  max-same-issues: 0

formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [github.com/tollgate-billing/tollgate]

linters:
  default: standard
  enable:
    - bidichk
    - bodyclose
    - copyloopvar
    - depguard
    - durationcheck
    - errorlint
    - exhaustive
    - forbidigo
    - gocheckcompilerdirectives
    - gocritic
    - godox
    - gosec
    - intrange
    - makezero
    - misspell
    - nilnesserr
    - noctx
    - nolintlint
    - nosprintfhostport
    - reassign
    - revive
    - unconvert
    - usestdlibvars
    - usetesting
    - wastedassign

  exclusions:
    presets: [std-error-handling]
    rules:
      - path: _test\.go$
        linters: [gosec, misspell]
      - linters: [revive] # one comment may introduce a group of types
        text: comment on exported type
      - path-except: ^internal/rules/
        text: rules are given the time
      - path: _test\.go$
        text: rules are given the time

  settings:
    exhaustive:
      default-signifies-exhaustive: true
    forbidigo:
      analyze-types: true
      forbid:
        - {pattern: '^time\.(Now|Since|Until|Sleep)$', msg: rules are given the time}
        - {pattern: '^testing\.(T|B|TB|common)\.Skip(f|Now)?$', msg: a test that cannot run fails}
    gosec:
      excludes:
        - G101 # takes any constant named like a secret for one
        - G104 # errcheck reports these
        - G304 # the command reads the files that its user names
    nolintlint:
      require-explanation: true
      require-specific: true

    # Imports point down: checks, dev, wiring, edge, adapter, format, service, rules.
    # Every rule goes by folder, so a new package needs no entry. Tests may import any layer.
    depguard:
      rules:
        rules:
          list-mode: strict
          files: ["**/internal/rules/**", "!$test"]
          allow:
            - $gostd
            - github.com/bojanz/currency
            - github.com/google/uuid
            - golang.org/x/net/idna
            - golang.org/x/text
            - github.com/tollgate-billing/tollgate/internal/rules/
        service:
          list-mode: lax
          files: ["**/internal/service/**", "!$test"]
          allow:
            - github.com/tollgate-billing/tollgate/internal/rules/
            - github.com/tollgate-billing/tollgate/internal/service/
          deny:
            - {pkg: github.com/tollgate-billing/tollgate/internal/, desc: a service imports only services and rules}
            - {pkg: github.com/danielgtaylor/huma, desc: a service knows no edge}
        format:
          list-mode: lax
          files: ["**/internal/format/**", "!$test"]
          allow:
            - github.com/tollgate-billing/tollgate/internal/format/
            - github.com/tollgate-billing/tollgate/internal/rules/
            - github.com/tollgate-billing/tollgate/internal/service/
          deny:
            - {pkg: github.com/tollgate-billing/tollgate/internal/, desc: imports point down the layers}
        adapter:
          list-mode: lax
          files: ["**/internal/adapter/**", "!**/internal/adapter/gateway/**", "!$test"]
          allow:
            - github.com/tollgate-billing/tollgate/internal/format/
            - github.com/tollgate-billing/tollgate/internal/rules/
            - github.com/tollgate-billing/tollgate/internal/service/
          deny:
            - {pkg: github.com/tollgate-billing/tollgate/internal/, desc: "imports point down the layers, and only the wiring chooses adapters"}
        gateway:
          list-mode: lax
          files: ["**/internal/adapter/gateway/**", "!$test"]
          allow:
            - github.com/tollgate-billing/tollgate/internal/adapter/gateway/
            - github.com/tollgate-billing/tollgate/internal/format/
            - github.com/tollgate-billing/tollgate/internal/rules/
            - github.com/tollgate-billing/tollgate/internal/service/
          deny:
            - {pkg: github.com/tollgate-billing/tollgate/internal/, desc: "imports point down the layers, and only the wiring chooses adapters"}
        one-gateway:
          list-mode: lax
          files: ["**/internal/adapter/gateway/**", "!**/internal/adapter/gateway/providers/**", "!$test"]
          allow:
            - github.com/tollgate-billing/tollgate/internal/adapter/gateway/remote$
          deny:
            - {pkg: github.com/tollgate-billing/tollgate/internal/adapter/gateway/, desc: only providers knows more than one gateway}
        edge:
          list-mode: lax
          files: ["**/internal/edge/**", "!$test"]
          allow:
            - github.com/tollgate-billing/tollgate/internal/adapter/metric$
            - github.com/tollgate-billing/tollgate/internal/edge/
            - github.com/tollgate-billing/tollgate/internal/format/
            - github.com/tollgate-billing/tollgate/internal/rules/
            - github.com/tollgate-billing/tollgate/internal/service/
          deny:
            - {pkg: github.com/tollgate-billing/tollgate/internal/, desc: "imports point down the layers, and only the wiring chooses adapters"}
        no-io:
          list-mode: lax
          files: ["**/internal/{format,rules}/**", "!$test"]
          deny:
            - {pkg: log, desc: rules and formats do no I/O}
            - {pkg: net$, desc: rules and formats do no I/O}
            - {pkg: net/http, desc: rules and formats do no I/O}
            - {pkg: os, desc: rules and formats do no I/O}
            - {pkg: syscall, desc: rules and formats do no I/O}
        dev:
          list-mode: lax
          files: ["$all", "!**/cmd/tollgate/*.go", "!**/internal/{checks,dev}/**", "!$test"]
          deny:
            - {pkg: github.com/sivchari/kumo, desc: the local stack is never in a Lambda}
            - {pkg: github.com/tollgate-billing/tollgate/internal/dev/, desc: the local stack is never in a Lambda}
        checks:
          list-mode: lax
          files: ["$all", "!**/internal/checks/**", "!$test"]
          deny:
            - {pkg: github.com/tollgate-billing/tollgate/internal/checks/, desc: nothing that ships imports a test rig}
        aws:
          list-mode: lax
          files: ["**/internal/{adapter/gateway,dev/sandbox,edge,format,service}/**", "!**/internal/edge/lambdahttp/**", "!$test"]
          deny:
            - {pkg: github.com/aws/, desc: only adapters and the wiring know AWS}
            - {pkg: github.com/awslabs/, desc: only adapters and the wiring know AWS}
        gateway-client:
          list-mode: lax
          files: ["$all", "!**/internal/adapter/gateway/**"]
          deny:
            - {pkg: github.com/stripe/stripe-go, desc: only gateway adapters talk to gateways}
            - {pkg: github.com/tollgate-billing/tollgate/internal/adapter/gateway/remote, desc: only gateway adapters talk to gateways}
        sandbox:
          list-mode: lax
          files: ["**/internal/dev/sandbox/**", "!$test"]
          deny:
            - {pkg: github.com/tollgate-billing/tollgate/internal/adapter/, desc: a sandbox that shared code with its adapter would agree with its mistakes}
            - {pkg: github.com/tollgate-billing/tollgate/internal/rules/payment, desc: a sandbox that shared code with its adapter would agree with its mistakes}
            - {pkg: github.com/tollgate-billing/tollgate/internal/wiring, desc: a sandbox stands outside the product}
            - {pkg: github.com/tollgate-billing/tollgate/internal/dev/localstack, desc: a sandbox stands outside the product}
            - {pkg: github.com/sivchari/kumo, desc: a sandbox stands outside the product}
        command-helpers:
          list-mode: lax
          files: ["**/cmd/tollgate/internal/**", "!$test"]
          deny:
            - {pkg: github.com/tollgate-billing/tollgate/internal/adapter/, desc: only the wiring chooses adapters}
            - {pkg: github.com/tollgate-billing/tollgate/internal/wiring, desc: only the wiring chooses adapters}
            - {pkg: github.com/aws/, desc: only adapters and the wiring know AWS}

//go:build lambda

package deployment_test

import (
	"strings"
	"testing"

	"github.com/tollgate-billing/tollgate/internal/wiring"
)

// listRoutes is the part of sam local start-api that needs no Docker.
const listRoutes = `
import json, sys
from samcli.lib.providers.api_provider import ApiProvider
from samcli.lib.providers.sam_stack_provider import SamLocalStackProvider
stacks, _ = SamLocalStackProvider.get_stacks(sys.argv[1])
print(json.dumps({route.path: route.function_name for route in ApiProvider(stacks).routes}))
`

func TestSamLocalFindsEachRoutesFunction(t *testing.T) {
	found := askSam(t, listRoutes, root+"template.yaml")
	want := map[string]string{}
	for key, name := range wiring.Routes {
		want[strings.TrimPrefix(key, "ANY ")] = idOf(name)
	}
	same(t, "routes", decode[map[string]string](found), want)
}

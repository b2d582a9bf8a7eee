package deployment_test

import (
	"strings"
	"testing"

	"github.com/tollgate-billing/tollgate/internal/wiring"
)

func TestAnExistingTableTakesThePlaceOfTheStacksOwnEverywhere(t *testing.T) {
	own, restored := readTemplate(t, nil), readTemplate(t, parameters{"ExistingTableName": "restored"})
	same(t, "the output", restored.Outputs["TableName"].Value, "restored")
	same(t, "the stack's own table", restored.Resources["Table"], own.Resources["Table"])
	for name, f := range restored.functions() {
		same(t, "the table of "+string(name), f.Environment.Variables["TOLLGATE_TABLE"], "restored")
		want := own.roles()[name]
		for _, s := range want {
			for i, resource := range s.Resource {
				s.Resource[i] = strings.Replace(resource, "Table.Arn", "arn:aws:dynamodb:"+arnScope+":table/restored", 1)
			}
		}
		same(t, "the role of "+string(name), restored.roles()[name], want)
	}
}

func TestOneParameterStopsEverySchedule(t *testing.T) {
	for want, given := range map[string]parameters{"ENABLED": nil, "DISABLED": {"ScheduleState": "DISABLED"}} {
		for name, schedule := range readTemplate(t, given).functions()[wiring.Sweeper].Events {
			same(t, "the state of "+name, schedule.Properties.State, want)
		}
	}
}

package deployment_test

import (
	"testing"
)

func TestOnlyAFunctionThatMayInvokeItselfIsLetLoop(t *testing.T) {
	tp := readTemplate(t, nil)
	for name, f := range tp.functions() {
		loops := tp.roles()[name].allows(need{Action: "lambda:InvokeFunction", Resource: "arn:aws:lambda:" + arnScope + ":function:" + f.FunctionName})
		same(t, "whether "+string(name)+" is let loop", f.RecursiveLoop == "Allow", loops)
	}
}

// Package metric writes CloudWatch's embedded metric format, which makes metrics of log lines.
package metric

import (
	"fmt"
	"io"
	"time"
)

// Namespace holds every metric. Each has the one dimension Stack.
const Namespace = "Tollgate"

// Name names a metric.
type Name string

// The metrics.
const (
	ServerErrors           Name = "ServerErrors"
	SweepLagSeconds        Name = "SweepLagSeconds"
	SweepFailures          Name = "SweepFailures"
	PaymentsMismatched     Name = "PaymentsMismatched"
	ChargesUnresolved      Name = "ChargesUnresolved"
	GatewayCustomerMissing Name = "GatewayCustomerMissing"
)

// Emitter writes each metric as one line, in one write.
type Emitter struct {
	Out   io.Writer
	Stack string
}

// Emit records a value, at the real time.
func (e Emitter) Emit(name Name, value float64) {
	_, _ = fmt.Fprintf(e.Out, `{"_aws":{"Timestamp":%d,"CloudWatchMetrics":[{"Namespace":%q,"Dimensions":[["Stack"]],"Metrics":[{"Name":%q}]}]},"Stack":%q,%q:%g}`+"\n",
		time.Now().UnixMilli(), Namespace, name, e.Stack, name, value) // a lost metric must not fail the work
}

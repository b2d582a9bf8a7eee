package deployment

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"time"
)

// Emulator is AWS's runtime interface emulator, aws-lambda-rie, running one binary.
type Emulator struct {
	// Path names the emulator, and Binary the function.
	Path, Binary string
	// Variables are all of the function's environment, besides NoAccount.
	Variables map[string]string
	Log       io.Writer

	address string
	process *exec.Cmd
	output  bytes.Buffer
	invoked bool
}

// Start returns once the emulator listens, on loopback. The function starts at its first invocation.
func (e *Emulator) Start(ctx context.Context) error {
	addresses, err := freeAddresses(ctx, 2)
	if err != nil {
		return err
	}
	e.address = addresses[0]
	e.process = exec.CommandContext(ctx, e.Path, //nolint:gosec // the developer names both programs
		"--log-level", "error", "--runtime-interface-emulator-address", addresses[0], "--runtime-api-address", addresses[1], e.Binary)
	// An interrupt, unlike a kill, lets the emulator stop the function too.
	e.process.Cancel, e.process.WaitDelay = func() error { return e.process.Process.Signal(os.Interrupt) }, 5*time.Second
	e.output.Reset()
	log := io.MultiWriter(&e.output, cmp.Or(e.Log, io.Discard))
	e.process.Stdout, e.process.Stderr, e.process.Env = log, log, slices.Clone(NoAccount)
	for name, value := range e.Variables {
		e.process.Env = append(e.process.Env, name+"="+value)
	}
	if err := e.process.Start(); err != nil {
		return fmt.Errorf("starting the runtime emulator: %w", err)
	}
	for deadline := time.Now().Add(30 * time.Second); time.Now().Before(deadline) && ctx.Err() == nil; time.Sleep(10 * time.Millisecond) {
		if conn, err := new(net.Dialer).DialContext(ctx, "tcp", e.address); err == nil {
			return conn.Close()
		}
	}
	e.Stop()
	return errors.New("the runtime emulator did not start listening")
}

// Stop ends the emulator and the function, and returns once Log has all their output.
func (e *Emulator) Stop() {
	_ = e.process.Cancel() // it has ended already
	_ = e.process.Wait()   // it reports the interrupt
}

// notListening is what a function logs when it has started before the emulator, which opens its runtime
// API only at the first invocation, and does not wait for that. It happens on a busy machine.
var notListening = regexp.MustCompile(`runtime/invocation/next.*connection refused`)

// Invoke sends an event and returns the function's reply. The emulator takes one at a time.
// It is started again if the first event never reached the function.
func (e *Emulator) Invoke(ctx context.Context, event []byte) ([]byte, error) {
	const attempts = 5
	reply, err := e.invoke(ctx, event)
	for attempt := 1; err != nil && !e.invoked && attempt < attempts; attempt++ {
		e.Stop()
		outran := notListening.Match(e.output.Bytes())
		if failure := e.Start(ctx); failure != nil || !outran {
			return reply, errors.Join(err, failure)
		}
		reply, err = e.invoke(ctx, event)
	}
	e.invoked = true
	return reply, err
}

func (e *Emulator) invoke(ctx context.Context, event []byte) ([]byte, error) {
	reply, err := send(ctx, http.MethodPost, "http://"+e.address+"/2015-03-31/functions/function/invocations", "", event)
	if err == nil && (bytes.HasPrefix(reply, []byte(`{"error`)) || bytes.HasPrefix(reply, []byte("Task timed out"))) {
		err = fmt.Errorf("the function failed: %s", reply)
	}
	return reply, err
}

func freeAddresses(ctx context.Context, n int) (addresses []string, err error) {
	for range n {
		listener, err := new(net.ListenConfig).Listen(ctx, "tcp", "127.0.0.1:0")
		if err != nil {
			return nil, err
		}
		defer listener.Close() // held to the end, so that no port is given twice
		addresses = append(addresses, listener.Addr().String())
	}
	return addresses, nil
}

// send makes a JSON call that must succeed.
func send(ctx context.Context, method, url, credential string, body []byte) ([]byte, error) {
	request, err := http.NewRequestWithContext(ctx, method, url, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	request.Header.Set("Content-Type", "application/json")
	if credential != "" {
		request.Header.Set("Authorization", "Bearer "+credential)
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	reply, err := io.ReadAll(response.Body)
	if err == nil && response.StatusCode >= http.StatusMultipleChoices {
		err = fmt.Errorf("%s %s answered %s: %.500s", method, url, response.Status, reply)
	}
	return reply, err
}

package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/tollgate-billing/tollgate/cmd/tollgate/internal/adminclient"
	"github.com/tollgate-billing/tollgate/internal/format/view"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
)

// exitCode is part of the public contract.
type exitCode int

const (
	exitOK          exitCode = 0
	exitFailed      exitCode = 1
	exitUsage       exitCode = 2
	exitBadFile     exitCode = 3
	exitDiffers     exitCode = 4
	exitKeyRefused  exitCode = 5
	exitNoAnswer    exitCode = 6
	exitInterrupted exitCode = 130
)

// failure ends the command. With no Message, the command has already said all there is to say.
type failure struct {
	Exit    exitCode `json:"exit_code"`
	Message string   `json:"message"`
	// Code is the API's, where the deployment refused.
	Code   fault.Code    `json:"code,omitempty"`
	File   string        `json:"file,omitempty"`
	Faults []fault.Field `json:"faults,omitempty"`
}

func (f *failure) Error() string { return f.Message }

func usageError(format string, args ...any) error {
	return &failure{Exit: exitUsage, Message: fmt.Sprintf(format, args...)}
}

func badFile(file string, faults []fault.Field, consequence string) error {
	return &failure{Exit: exitBadFile, File: file, Faults: faults, Message: fmt.Sprintf("%s has %s%s", file, count(len(faults), "fault"), consequence)}
}

func failureOf(ctx context.Context, err error) *failure {
	if f, ok := errors.AsType[*failure](err); ok {
		return f
	}
	f := &failure{Exit: exitFailed, Message: err.Error()}
	problem, refused := errors.AsType[*view.Problem](err)
	if refused {
		f.Code = problem.Code
	}
	switch {
	case ctx.Err() != nil:
		f.Exit, f.Message = exitInterrupted, strings.ReplaceAll(f.Message, ctx.Err().Error(), "interrupted")
	case errors.Is(err, adminclient.ErrUnreachable), f.Code == fault.Unavailable:
		f.Exit = exitNoAnswer
	case refused && (problem.Status == http.StatusUnauthorized || problem.Status == http.StatusForbidden):
		f.Exit, f.Message = exitKeyRefused, f.Message+" Give an admin key with --key or TOLLGATE_KEY."
	}
	return f
}

// fail reports an error, if there is one.
func (t *terminal) fail(ctx context.Context, err error) exitCode {
	if err = cmp.Or(err, t.broken); err == nil {
		return exitOK
	}
	switch f := failureOf(ctx, err); {
	case f.Message == "":
		return f.Exit
	case t.json && !t.streaming && t.broken == nil:
		_ = t.result(map[string]*failure{"error": f}, "") // the exit code is all that is left to give
		return f.Exit
	default:
		t.findings(f.File, "", f.Faults)
		t.note("tollgate: %s", f.Message)
		return f.Exit
	}
}

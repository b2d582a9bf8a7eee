package client

import (
	"bufio"
	"encoding/json"
	"errors"
	"net"
	"net/http"
)

// Middleware guards routes. It goes after the host's own authentication.
type Middleware struct {
	Client *Client
	// StoreID says whose request it is. A request with no store is refused as one with no subscription.
	StoreID func(*http.Request) string
	// Deny answers a request that is not let through. By default it is [WriteError], and what is not a refusal is logged.
	Deny func(http.ResponseWriter, *http.Request, error)
}

// Check lets a request through if the store may do what is asked, and counts nothing.
// It is for flags, lists, and actions that consume nothing.
func (m Middleware) Check(ask Ask) func(http.Handler) http.Handler {
	return m.guard(func(store Store, next http.Handler, w http.ResponseWriter, r *http.Request) error {
		_, err := store.Check(r.Context(), ask)
		if err == nil {
			next.ServeHTTP(w, r)
		}
		return err
	})
}

// Consume counts each request that it lets through, and gives the use back if the handler answers 400 or
// above, or panics before it answers. Like [Store.Do], it always sends a key. It panics for an ask
// with a key of its own, under which all requests would count as one.
func (m Middleware) Consume(ask Ask) func(http.Handler) http.Handler {
	if ask.key != nil {
		panic("tollgate: middleware takes no ask with a key; call Store.Do in the handler")
	}
	return m.guard(func(store Store, next http.Handler, w http.ResponseWriter, r *http.Request) error {
		grant, err := store.take(r.Context(), ask)
		if err != nil {
			return err
		}
		reply := &statusWriter{ResponseWriter: w}
		defer func() {
			if reply.status == 0 || reply.status >= http.StatusBadRequest {
				store.giveBack(r.Context(), ask, grant)
			}
		}()
		next.ServeHTTP(reply, r)
		reply.answered(http.StatusOK)
		return nil
	})
}

func (m Middleware) guard(serve func(Store, http.Handler, http.ResponseWriter, *http.Request) error) func(http.Handler) http.Handler {
	if m.Client == nil || m.StoreID == nil {
		panic("tollgate: middleware needs a Client and a StoreID")
	}
	if m.Deny == nil {
		m.Deny = m.deny
	}
	return func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			id := m.StoreID(r)
			if err := checkID("store id", id); err != nil {
				if id != "" {
					m.Client.warn(r.Context(), "StoreID gave what is not an id", "error", err)
				}
				m.Deny(w, r, &Refusal{Code: NoSubscription, Detail: "The request is not a store's."})
			} else if err := serve(m.Client.Store(id).In(r.Header.Get("Accept-Language")), next, w, r); err != nil {
				m.Deny(w, r, err)
			}
		})
	}
}

func (m Middleware) deny(w http.ResponseWriter, r *http.Request, err error) {
	if _, refused := errors.AsType[*Refusal](err); !refused && r.Context().Err() == nil {
		m.Client.warn(r.Context(), "a request could not be checked", "error", err)
	}
	WriteError(w, err)
}

// WriteError answers the host's own caller with problem+json: a [Refusal] as Tollgate wrote it, offers and
// all; [ErrUnavailable] with 503; and anything else, which is not that caller's fault, with a bare 500.
func WriteError(w http.ResponseWriter, err error) {
	p := problem{Status: http.StatusInternalServerError, Code: "INTERNAL", Detail: "Something went wrong on our side."}
	var body []byte
	if refusal, ok := errors.AsType[*Refusal](err); ok {
		p, body = problem{Status: http.StatusForbidden, Code: refusal.Code, Detail: refusal.Detail}, refusal.body
		if refusal.Code == LimitReached {
			p.Status = http.StatusUnprocessableEntity
		}
	} else if errors.Is(err, ErrUnavailable) {
		p = problem{Status: http.StatusServiceUnavailable, Code: "UNAVAILABLE", Detail: "The subscription could not be checked; try again."}
		w.Header().Set("Retry-After", "1")
	}
	if body == nil {
		p.Title = http.StatusText(p.Status)
		body, _ = json.Marshal(p) // strings and a number
	}
	w.Header().Set("Content-Type", "application/problem+json")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.WriteHeader(p.Status)
	_, _ = w.Write(body) // the caller has left
}

// statusWriter notes the final status, which is 0 until one is sent.
type statusWriter struct {
	http.ResponseWriter
	status int
}

func (w *statusWriter) answered(status int) {
	if w.status == 0 && (status >= http.StatusOK || status == http.StatusSwitchingProtocols) {
		w.status = status
	}
}

func (w *statusWriter) WriteHeader(status int) {
	w.answered(status)
	w.ResponseWriter.WriteHeader(status)
}

func (w *statusWriter) Write(body []byte) (int, error) {
	w.answered(http.StatusOK)
	return w.ResponseWriter.Write(body)
}

func (w *statusWriter) Flush() {
	w.answered(http.StatusOK)
	_ = http.NewResponseController(w.ResponseWriter).Flush() // a Flusher reports nothing
}

func (w *statusWriter) Hijack() (net.Conn, *bufio.ReadWriter, error) {
	conn, buffered, err := http.NewResponseController(w.ResponseWriter).Hijack()
	if err == nil {
		w.answered(http.StatusSwitchingProtocols)
	}
	return conn, buffered, err
}

func (w *statusWriter) Unwrap() http.ResponseWriter { return w.ResponseWriter }

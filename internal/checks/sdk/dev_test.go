//go:build sdk

package sdk_test

import (
	"bytes"
	"encoding/json"
	"io"
	"net/http"
	"net/url"
	"os/exec"
	"testing"
)

type object = map[string]any

// dev is a running `tollgate dev`. Its billing clock stands at 1 March 2027.
type dev struct {
	URL        string `json:"url"`
	AdminKey   string `json:"admin_key"`
	ServiceKey string `json:"service_key"`
}

func startDev(t *testing.T, preset string) dev {
	t.Helper()
	return startDevOn(t, must(exec.CommandContext(t.Context(), need(t, command), "catalog", "init", "--preset", preset, "-").Output()))
}

// startDevOn takes a catalog as YAML or JSON.
func startDevOn(t *testing.T, catalog []byte) (d dev) {
	t.Helper()
	server := project{t: t, dir: t.TempDir()}.with("TOLLGATE=" + need(t, command))
	server.write("catalog.yaml", string(catalog))
	output := server.start(`"$TOLLGATE" dev --json --empty --addr 127.0.0.1:0 --now 2027-03-01 --catalog catalog.yaml 2>log`)
	if err := json.NewDecoder(output).Decode(&d); err != nil {
		t.Fatalf("tollgate dev: %v\n%s", err, server.run("cat log"))
	}
	return d
}

// env is what the manual's examples expect.
func (d dev) env() []string {
	return []string{"TOLLGATE_URL=" + d.URL, "SERVICE_KEY=" + d.ServiceKey}
}

// call goes straight to the server, past every client, and must succeed.
func (d dev) call(t *testing.T, credential, method, path string, body object) (reply object) {
	t.Helper()
	request := must(http.NewRequestWithContext(t.Context(), method, d.URL+path, bytes.NewReader(must(json.Marshal(body)))))
	request.Header.Set("Authorization", "Bearer "+credential)
	response, err := http.DefaultClient.Do(request)
	check(t, err)
	defer response.Body.Close()
	text := must(io.ReadAll(response.Body))
	if response.StatusCode >= http.StatusMultipleChoices {
		t.Fatalf("%s %s: %s", method, path, text)
	}
	check(t, json.Unmarshal(text, &reply))
	return reply
}

func (d dev) guard(t *testing.T, method, store, route string, body object) object {
	t.Helper()
	return d.call(t, d.ServiceKey, method, "/api/v1/guard/stores/"+url.PathEscape(store)+route, body)
}

func (d dev) register(t *testing.T, store string) {
	t.Helper()
	d.guard(t, http.MethodPut, store, "", object{})
}

// counted is what the server holds against a count or a quota, with what is reserved.
func (d dev) counted(t *testing.T, store, feature string) int {
	t.Helper()
	usage := d.guard(t, http.MethodPost, store, "/check", object{"feature": feature})["usage"].([]any)
	return int(usage[0].(object)["current"].(float64))
}

func (d dev) buy(t *testing.T, store, plan string) {
	t.Helper()
	token := d.guard(t, http.MethodPost, store, "/tokens", object{"role": "store_owner"})["token"].(string)
	order := d.call(t, token, http.MethodPost, "/api/v1/store/subscription/upgrade-requests", object{"plan": plan})
	d.call(t, "", http.MethodPost, "/dev/pay", object{"payment_url": order["payment_url"], "outcome": "success"})
}

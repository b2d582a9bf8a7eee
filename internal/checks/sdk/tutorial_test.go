//go:build sdk && browser

package sdk_test

import (
	"net"
	"net/http"
	"strings"
	"testing"

	"github.com/tollgate-billing/tollgate/internal/checks/browsertest"
)

// It follows the page in an empty folder, with ports that are free in place of 8080 and 3000.
func TestTheTutorialWorksAsWritten(t *testing.T) {
	t.Parallel()
	const page = "docs/tutorial.md"
	server := startDevOn(t, []byte(blocks(page, "yaml")[0]))
	p := project{t: t, dir: t.TempDir()}.with(server.env()...).
		with("TOLLGATE_KEY="+server.AdminKey, "CLONE="+must(cloneInto(t.TempDir())), "npm_config_prefer_offline=true", "npm_config_audit=false", "NO_PROXY=127.0.0.1")
	steps := blocks(page, "sh")
	p.run(steps[0])

	free := must(new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0"))
	_, port, _ := net.SplitHostPort(free.Addr().String())
	local := strings.NewReplacer("3000", port, "\nnode ", "\nexec node ").Replace
	p.write("app.mjs", local(strings.Join(blocks(page, "js"), "\n")))
	p.write("start.sh", local(steps[1]))
	check(t, free.Close())
	output := p.start("sh -e start.sh")
	line := func() string { return strings.TrimSpace(must(output.ReadString('\n'))) }

	b := browsertest.Start(t)
	b.AllowStatus(http.StatusUnprocessableEntity)
	b.Open(line())
	for _, used := range []string{"0 of 3", "1 of 3", "2 of 3", "3 of 3"} {
		b.See(used)
		b.Press("Add a note")
	}
	b.See("Pro", "$9.00")
	b.PressIn("dialog", "Upgrade to Pro")
	b.Press("Continue to payment")
	b.Press("Pay")
	if got := line(); got != "s1 paid 9.00 USD" {
		t.Errorf("the webhook printed %q", got)
	}
	b.Press("Back to your store")
	b.See("3 of 100")
	b.Press("Add a note")
	b.See("4 of 100")
}

//go:build sdk

package sdk_test

import (
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

// The page's blocks in one language make one program. A line whose comment starts with "prints" must print the rest of it.
func TestTheClientsPageWorksAsWritten(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		language, file, listen, build, serve string
		project                              func(*testing.T) project
	}{
		{
			"ts", "page.ts", `const server = app.listen(0, "127.0.0.1", () => console.log("http://127.0.0.1:" + Object(server.address()).port));`,
			"tollgate catalog types --lang ts --preset freemium >catalog.ts; " + tsc + "page.ts", "node page.js", nodeProject,
		},
		{
			"python", "page.py", "import socket, uvicorn\n" + `listener = socket.create_server(("127.0.0.1", 0))` + "\n" +
				`print(f"http://127.0.0.1:{listener.getsockname()[1]}")` + "\n" + `uvicorn.Server(uvicorn.Config(app, log_level="error")).run([listener])`,
			"tollgate catalog types --lang python --preset freemium >catalog.py; mypy --strict page.py", "python -u page.py", pythonProject,
		},
	} {
		t.Run(c.language, func(t *testing.T) {
			t.Parallel()
			server, program := startDev(t, "freemium"), strings.Join(blocks("docs/clients.md", c.language), "\n")
			hooks := startEndpoint(t, server)
			signedUp := hooks.signUp(t, "s0")
			p := c.project(t).with(server.env()...).with("WEBHOOK_SECRET=" + hooks.secret)
			p.write(c.file, program+c.listen)
			p.run(c.build)

			output := p.start(c.serve)
			line := func() string { return strings.TrimSpace(must(output.ReadString('\n'))) }
			for _, want := range regexp.MustCompile(`(?://|#) prints (.*)`).FindAllStringSubmatch(program, -1) {
				if got := line(); !strings.Contains(got, want[1]) {
					t.Fatalf("printed %q, want %q", got, want[1])
				}
			}
			app := line()
			post := func(path string, d delivery, want int) {
				t.Helper()
				request := must(http.NewRequestWithContext(t.Context(), http.MethodPost, app+path, strings.NewReader(d.body)))
				for name, value := range d.headers {
					request.Header.Set(name, value)
				}
				if got := answerTo(request); got.status != want {
					t.Fatalf("%s answered %d, want %d: %s", path, got.status, want, got.body)
				}
			}
			post("/products", delivery{}, http.StatusCreated)
			post("/domain", delivery{}, http.StatusForbidden)
			post("/tollgate", signedUp.with("Webhook-Id", "evt_1"), http.StatusUnauthorized)
			post("/tollgate", signedUp, http.StatusNoContent)
			if got := line(); got != "subscription.activated s0" {
				t.Errorf("the webhook printed %q", got)
			}
			if products, messages := server.counted(t, "s1", "products"), server.counted(t, "s1", "messages"); products != 2 || messages != 13 {
				t.Errorf("the server counts %d products and %d messages, want 2 and 13", products, messages)
			}
		})
	}
}

func TestTheCSharpExampleWorksAsWritten(t *testing.T) {
	t.Parallel()
	dotnet := os.Getenv("DOTNET")
	if dotnet == "" {
		t.Fatal("DOTNET must name the dotnet command, as make test-sdk has it")
	}
	server, home := startDev(t, "freemium"), t.TempDir()
	front := startProxy(t, server)
	p := project{t: t, dir: t.TempDir()}.with(
		"TOLLGATE_URL="+front.URL, "SERVICE_KEY="+server.ServiceKey, "DOTNET_CLI_HOME="+home, "NUGET_PACKAGES="+filepath.Join(home, "packages"),
		"DOTNET_CLI_TELEMETRY_OPTOUT=1", "DOTNET_CLI_WORKLOAD_UPDATE_NOTIFY_DISABLE=1", "DOTNET_GENERATE_ASPNET_CERTIFICATE=0",
		"DOTNET_NOLOGO=1", "DOTNET_LTTNG=0", "DOTNET_SYSTEM_GLOBALIZATION_INVARIANT=1",
	)
	p.write("nuget.config", `<configuration><packageSources><clear /></packageSources></configuration>`)
	p.write("host.csproj", `<Project Sdk="Microsoft.NET.Sdk"><PropertyGroup>
		<OutputType>Exe</OutputType><TargetFramework>net$(BundledNETCoreAppTargetFrameworkVersion)</TargetFramework><UseAppHost>false</UseAppHost>
		<ImplicitUsings>enable</ImplicitUsings><Nullable>enable</Nullable><TreatWarningsAsErrors>true</TreatWarningsAsErrors>
	</PropertyGroup></Project>`)
	p.write("Program.cs", blocks("docs/guard.md", "csharp")[0])
	p.run(`"$DOTNET" build --disable-build-servers --output built`)

	const example = `"$DOTNET" built/host.dll`
	server.register(t, "s1")
	for _, c := range []struct {
		name, script, prints string
		faults               []string
		before, counted      int
	}{
		{"success", example, "saving the product", nil, 0, 1},
		{"a lost reply", example, "saving the product", []string{"lose"}, 0, 1},
		{"a wrong clock", example, "saving the product", []string{"wrong-clock"}, 0, 1},
		{"a limit", example, "LIMIT_REACHED", nil, 10, 10},
		{"an outage", example, "Tollgate is unavailable", []string{"503", "503", "503"}, 0, 0},
		{"a stranger's 200", example, "is not Tollgate's", []string{"empty"}, 0, 0},
		{"a redirect", example, "Exception", []string{"redirect"}, 0, 0},
		{"work that fails", example + " >/dev/full", "No space left", nil, 0, 0},
	} {
		server.guard(t, http.MethodPut, "s1", "/usage/products", object{"current": c.before})
		front.expect(c.faults...)
		output, err := p.try("ulimit -c 0; " + c.script)
		counted, succeeds := server.counted(t, "s1", "products"), c.counted > c.before
		if !strings.Contains(output, c.prints) || counted != c.counted || (err == nil) != succeeds {
			t.Errorf("%s: ended with %v and %d counted, want %d and %q in:\n%s", c.name, err, counted, c.counted, c.prints, output)
		}
	}
}

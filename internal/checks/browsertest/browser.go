//go:build browser

package browsertest

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"
)

// patience is generous, since CI shares two cores between the browser and the stack.
const patience = 30 * time.Second

// Browser is a Chromium of one test's own. The test fails if a page logs an error.
type Browser struct {
	t      *testing.T
	ctx    context.Context
	screen Screen

	mu      sync.Mutex
	errors  []string
	allowed []string
}

// Screen is a window and a colour scheme.
type Screen struct {
	Name          string
	Width, Height int64
	Dark          bool
}

// The screens that Inspect goes through.
var (
	Desktop     = Screen{"desktop", 1280, 800, false}
	DesktopDark = Screen{"desktop-dark", 1280, 800, true}
	Phone       = Screen{"phone", 375, 740, false}
	PhoneDark   = Screen{"phone-dark", 375, 740, true}
)

// Start opens a browser at desktop size. It can reach only this machine.
func Start(t *testing.T) *Browser {
	t.Helper()
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.NoSandbox, chromedp.DisableGPU,
		chromedp.Flag("no-proxy-server", true), chromedp.Flag("lang", "en-US"),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost"))
	allocator, stopAllocator := chromedp.NewExecAllocator(context.Background(), options...)
	ctx, stop := chromedp.NewContext(allocator)
	b := &Browser{t: t, ctx: ctx}
	t.Cleanup(func() {
		stop()
		stopAllocator()
		b.report()
	})
	if err := chromedp.Do(ctx, chromedp.Navigate("about:blank")); err != nil {
		t.Fatalf("start Chromium (apt-get install chromium): %v", err)
	}
	messages := chromedp.Console(ctx)
	go func() {
		for m, err := range messages {
			if err == nil && (m.Type == chromedp.ConsoleError || m.IsException()) {
				b.mu.Lock()
				b.errors = append(b.errors, m.Text+" at "+m.URL)
				b.mu.Unlock()
			}
		}
	}()
	b.Use(Desktop)
	return b
}

// AllowStatus lets replies with an HTTP status pass, which Chromium logs as errors.
func (b *Browser) AllowStatus(status int) {
	b.allowed = append(b.allowed, fmt.Sprintf("responded with a status of %d", status))
}

func (b *Browser) report() {
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, text := range b.errors {
		if !slices.ContainsFunc(b.allowed, func(allowed string) bool { return strings.Contains(text, allowed) }) {
			b.t.Errorf("the browser's console has an error: %s", text)
		}
	}
}

func run[T any](b *Browser, action chromedp.Action[T]) (T, error) {
	ctx, cancel := context.WithTimeout(b.ctx, patience)
	defer cancel()
	return chromedp.Run(ctx, action)
}

func must[T any](b *Browser, what string, action chromedp.Action[T]) T {
	b.t.Helper()
	value, err := run(b, action)
	if err != nil {
		b.t.Fatalf("%s: %v", what, err)
	}
	return value
}

// Eval returns the value of a script, or of the promise that it gives.
func Eval[T any](b *Browser, script string) T {
	b.t.Helper()
	return must(b, "run a script", chromedp.Evaluate[T](script, chromedp.EvalAwaitPromise))
}

// Use changes the screen.
func (b *Browser) Use(s Screen) {
	b.t.Helper()
	b.screen = s
	scheme := map[bool]string{false: "light", true: "dark"}[s.Dark]
	must(b, "change the screen", chromedp.Steps(chromedp.EmulateViewport(s.Width, s.Height), chromedp.Func(func(ctx context.Context, _ *chromedp.Target) error {
		_, err := chromedp.Call(ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{
			Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}, {Name: "prefers-reduced-motion", Value: "reduce"}},
		})
		return err
	})))
}

// Open loads an address.
func (b *Browser) Open(url string) {
	b.t.Helper()
	must(b, "open "+url, chromedp.Navigate(url))
}

// URL is the address of the page.
func (b *Browser) URL() string {
	b.t.Helper()
	return must(b, "read the address", chromedp.Location())
}

// helpers see what a reader does: into shadow roots, not what is hidden, and only the dialog if one is open.
const helpers = `
const all = (root) => [...root.querySelectorAll("*")].flatMap(e => e.shadowRoot ? [e, ...all(e.shadowRoot)] : [e]);
const scope = all(document).find(e => e.matches("dialog[open]")) ?? document.body;
const clean = (text) => text.replace(/[\u200e\u200f\u2066-\u2069]/g, "").replace(/\s+/g, " ").trim();
const shown = (selector) => all(scope).filter(e => e.matches(selector) && e.checkVisibility());
const text = () => clean([document.body, ...all(document).flatMap(e => [...e.shadowRoot?.children ?? []])]
	.filter(e => e.checkVisibility()).map(e => e.innerText).join(" "));
`

// until runs a function's body until it returns true, across any navigation.
func (b *Browser) until(what, body string, args ...string) {
	b.t.Helper()
	encoded, _ := json.Marshal(args)
	script := fmt.Sprintf(`((args) => { if (document.readyState !== "complete" || window.leaving) return false; %s %s })(%s)`, helpers, body, encoded)
	for deadline := time.Now().Add(patience); ; time.Sleep(25 * time.Millisecond) {
		done, err := run(b, chromedp.Evaluate[bool](script))
		if done {
			return
		}
		if time.Now().After(deadline) {
			b.t.Fatalf("could not %s (%v) at %s, which says:\n%s", what, err, b.URL(), b.Text())
		}
	}
}

// Text is all that the page shows, on one line and without direction marks.
func (b *Browser) Text() string {
	b.t.Helper()
	return Eval[string](b, "(() => {"+helpers+"return text() })()")
}

// See waits until the page shows all the texts.
func (b *Browser) See(texts ...string) {
	b.t.Helper()
	b.until(fmt.Sprintf("see %q", texts), `const page = text(); return (args ?? []).every(t => page.includes(t))`, texts...)
}

// Press clicks the first link, button or label that starts with the text, or has it as its aria-label.
func (b *Browser) Press(label string) {
	b.t.Helper()
	b.PressIn("*", label)
}

// PressIn is Press within the elements that match a selector.
func (b *Browser) PressIn(selector, label string) {
	b.t.Helper()
	b.until(fmt.Sprintf("press %q", label), `
		const target = shown("a, button:enabled, summary, label").find(e => e.closest(args[0]) && (clean(e.innerText).startsWith(args[1]) || clean(e.ariaLabel ?? "") === args[1]));
		if (!target) return false;
		navigation.addEventListener("navigate", (e) => { window.leaving = !e.destination.sameDocument });
		target.click();
		return true`, selector, label)
}

// Fill sets the field that has the label, or the aria-label.
func (b *Browser) Fill(label, value string) {
	b.t.Helper()
	b.until(fmt.Sprintf("fill %q", label), `
		const field = shown("input, select, textarea").find(e => [e.ariaLabel ?? "", ...[...e.labels ?? []].map(l => l.innerText)].some(t => clean(t) === args[0]));
		if (!field) return false;
		field.value = args[1];
		for (const type of ["input", "change"]) field.dispatchEvent(new Event(type, {bubbles: true}));
		return true`, label, value)
}

// Inspect fails the test if the page has a serious finding of axe-core, or is wider than the screen, on a
// light desktop or a dark phone. With TOLLGATE_SCREENSHOTS set to a directory, it saves all four screens there.
func (b *Browser) Inspect(name string) {
	b.t.Helper()
	b.See()
	source, err := axeSource()
	if err != nil {
		b.t.Fatal(err)
	}
	Eval[bool](b, source+";true")
	for _, screen := range []Screen{PhoneDark, Desktop} {
		b.Use(screen)
		for _, finding := range Eval[[]string](b, runAxe) {
			b.t.Errorf("%s, %s: %s", name, screen.Name, finding)
		}
		if extra := Eval[int](b, "document.documentElement.scrollWidth - innerWidth"); extra > 0 {
			b.t.Errorf("%s, %s: the page is %d pixels too wide", name, screen.Name, extra)
		}
	}
	if dir := os.Getenv("TOLLGATE_SCREENSHOTS"); dir != "" {
		for _, screen := range []Screen{Phone, PhoneDark, DesktopDark, Desktop} {
			b.Use(screen)
			b.Screenshot(filepath.Join(dir, name+"."+screen.Name+".png"))
		}
	}
}

// Screenshot saves the whole page as a PNG.
func (b *Browser) Screenshot(file string) {
	b.t.Helper()
	// The window is stretched, since Chromium's capture beyond it shifts a right-to-left page sideways.
	height := Eval[int64](b, `document.querySelector("dialog[open], tollgate-offers") ? innerHeight : document.documentElement.scrollHeight`)
	must(b, "stretch the window", chromedp.EmulateViewport(b.screen.Width, height))
	image := must(b, "take a screenshot", chromedp.CaptureScreenshot())
	b.Use(b.screen)
	if err := os.MkdirAll(filepath.Dir(file), 0o750); err != nil { //nolint:gosec // the developer named the folder
		b.t.Fatal(err)
	}
	if err := os.WriteFile(file, image, 0o600); err != nil { //nolint:gosec // the same
		b.t.Fatal(err)
	}
}

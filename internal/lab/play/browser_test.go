package play

import (
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/wasmgc/wasmgc/internal/dev/testenv"
)

var screenshots = flag.String("screenshots", "", "a folder in which to save pictures of the page")

// A page is the playground in Chromium.
type page struct {
	*testing.T
	ctx context.Context
}

func (p page) do(steps ...chromedp.Action[chromedp.Void]) {
	p.Helper()
	must(p, chromedp.Do(p.ctx, steps...))
}

func (p page) click(selector string) {
	p.Helper()
	p.do(chromedp.Click(chromedp.CSS(selector)))
}

// script runs statements in which $ finds an element, and returns what they do.
func (p page) script(statements string) string {
	p.Helper()
	result, err := chromedp.Run(p.ctx, chromedp.Evaluate[string](`String((($) => {`+statements+`})((s) => document.querySelector(s)))`))
	must(p, err)
	return result
}

func (p page) until(condition string) {
	p.Helper()
	p.waitFor(condition, func() bool { return p.script("return Boolean("+condition+")") == "true" })
}

func (p page) waitFor(condition string, holds func() bool) {
	p.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			p.Fatalf("it never came true that %s; the page says\n%s", condition, p.script("return document.body.innerText"))
		}
	}
}

func quoted(text string) []byte {
	literal, _ := json.Marshal(text)
	return literal
}

func (p page) shows(selector, text string) {
	p.Helper()
	p.until(fmt.Sprintf("$(%s)?.textContent.includes(%s)", quoted(selector), quoted(text)))
}

func (p page) set(selector, value string) {
	p.Helper()
	p.script(fmt.Sprintf(`const e = $(%s); e.value = %s; for (const name of ["input", "change"]) e.dispatchEvent(new Event(name))`, quoted(selector), quoted(value)))
}

func openPage(t *testing.T, options ...chromedp.ExecAllocatorOption) page {
	return openPageAt(t, serve(t, DefaultLimits).URL, options...)
}

func openPageAt(t *testing.T, url string, options ...chromedp.ExecAllocatorOption) page {
	skipIfShort(t) // the tests of the routes find the server's races
	testenv.Need(t, "chromium")
	program, _ := exec.LookPath("chromium")
	// Its sandbox does not work for root, or in most containers.
	ctx, cancel := chromedp.NewExecAllocator(context.Background(), slices.Concat(chromedp.DefaultExecAllocatorOptions[:], append(options, chromedp.ExecPath(program), chromedp.NoSandbox))...)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewContext(ctx)
	t.Cleanup(cancel)
	return page{t, ctx}.open(url)
}

func (p page) open(url string) page {
	p.do(chromedp.EmulateViewport(1440, 900), chromedp.Navigate(url))
	p.watch()
	p.Cleanup(p.checkFaults)
	return p
}

func (p page) watch() {
	p.until(`"ready" in document.body.dataset`)
	p.script(`window.faults = []; for (const name of ["error", "unhandledrejection", "securitypolicyviolation"]) addEventListener(name, (e) => faults.push(e.message ?? e.reason ?? name))`)
}

func (p page) checkFaults() {
	outside := `performance.getEntriesByType("resource").map((r) => r.name).filter((url) => !url.startsWith(location.origin))`
	if faults := p.script("return faults.concat(" + outside + ")"); faults != "" {
		p.Errorf("errors, or fetches from outside: %s", faults)
	}
}

func (p page) reload() {
	p.checkFaults()
	p.do(chromedp.Reload())
	p.watch()
}

// newTab opens the page again in the same browser.
func (p page) newTab() page {
	ctx, cancel := chromedp.NewContext(p.ctx)
	p.Cleanup(cancel)
	return page{p.T, ctx}.open(p.script("return location.origin"))
}

// picture saves one, if they are wanted.
func (p page) picture(name string) {
	if *screenshots != "" {
		picture, err := chromedp.Run(p.ctx, chromedp.FullScreenshot(100))
		must(p, err)
		must(p, os.WriteFile(filepath.Join(*screenshots, name+".png"), picture, 0o666))
	}
}

func TestPageEditsRunsAndStops(t *testing.T) {
	p := openPage(t)
	for _, preset := range [][2]string{{"throughput", "roomy"}, {"default", "default"}} {
		p.set("[name=collector]", preset[0])
		p.until(`$("[name=sizer]").value === "` + preset[1] + `"`)
	}
	p.set("#source", "")
	p.do(chromedp.SendKeys(chromedp.CSS("#source"), "package main\rfunc main() {\r\tprintln(6 * 7)\r}"))
	p.click("#start")
	p.shows(".output", "42\n")
	p.shows(".state", "Finished")

	p.set("#source", "package main\n\nfunc main() {\n\tvar é int = \"<b>\"\n\t_ = é\n}")
	p.click("#start")
	p.shows("#faults", `Line 4: cannot use "<b>"`)
	p.shows("#painted .fault:nth-child(4) .wrong", `"<b>"`)
	p.click("#faults button")
	p.until(`$("#source").value.slice($("#source").selectionStart, $("#source").selectionEnd) === '"<b>"'`)

	// More of these than may run at once, so each must really have ended.
	p.set("#source", "package main\nvar kept []*int\nfunc main() { println(`spinning`); for { kept = append(kept[:len(kept)%99999], new(int)) } }")
	for range DefaultLimits.Parallel + 1 {
		p.click("#start")
		p.shows(".output", "spinning")
		p.shows(".scale", "a cell is")
		p.click("#stop")
		p.shows(".state", "Stopped")
	}

	const attack = `<script>window.owned = 1</script><img src=x onerror="window.owned = 1">`
	p.set("#source", "package main\nfunc main() { print(`"+attack+" é`); panic(`"+attack+"`) }")
	p.click("#start")
	p.shows(".state", "Exited with status 2")
	p.shows(".output", attack+" épanic: "+attack)
	p.until(`!window.owned && !$(".output *")`)

	p.set("#guest", "binarytrees")
	p.set("#args", "12")
	p.click("#two")
	p.click("#start")
	p.shows(".side + .side .state", "Finished")
	p.until(`$(".output").textContent.includes("depth 12") && $(".output").textContent === $(".side + .side .output").textContent`)
	p.set("#guest", "source")
	p.until(`$("#source").value.includes("owned")`)
}

func TestPageStepsThroughLessonsAndSchedules(t *testing.T) {
	p := openPage(t)
	p.click(`nav a[href="#step"]`)
	p.click("#lessons li:nth-child(6) button")
	p.shows("#story-title", "The lost object")
	p.until(`$('#graph .grey[data-name="a"]') && $('#graph .white[data-name="c"]') && $("#work").textContent === "a"`)
	for range 4 {
		p.click("#forward")
	}
	p.shows("#log", "a.f: nil → c")
	for range 20 {
		p.do(chromedp.KeyEvent(kb.ArrowRight))
	}
	p.shows("#caption", "Lost: c")
	p.do(chromedp.KeyEvent(kb.ArrowLeft))
	p.until(`$('#graph .white[data-name="c"]') && $('#graph .black[data-name="a"]')`)
	p.click("#variants button:last-child")
	p.click("#schedule li:last-child button")
	p.shows("#caption", "Nothing is lost")

	p.script(`for (const lesson of document.querySelectorAll("#lessons button")) { lesson.click()
		for (const variant of document.querySelectorAll("#variants button")) { variant.click()
			for (const step of document.querySelectorAll("#schedule button")) step.click() } }`)

	p.click("#explore")
	p.shows("#story-title", "Found by the explorer")
	p.shows("#schedule", "while x is grey; it does nothing")
	p.set("#scenario", "scenario 1\n<script>")
	p.click("#explore")
	p.shows("#explored", `scenario:2: cannot read "<script>"`)
}

func TestPageFitsWideAndNarrowScreens(t *testing.T) {
	p := openPage(t)
	p.click("#two")
	p.click("#start")
	p.shows(".side + .side .state", "Finished")
	p.set("#moment", "300")
	p.script(`for (let i = 0; i < 4; i++) $("#forward").click()`)
	for _, view := range []string{"run", "step"} {
		for _, width := range []int64{1440, 400} {
			for _, theme := range []string{"light", "dark"} {
				p.do(chromedp.EmulateViewport(width, 900))
				p.set("#theme", theme)
				p.script(`location.hash = "` + view + `"; scrollTo(0, 0); window.drawn = false; requestAnimationFrame(() => requestAnimationFrame(() => requestAnimationFrame(() => drawn = true)))`)
				p.until(fmt.Sprintf(`drawn && !$("#%s-view").hidden && document.documentElement.scrollWidth <= %d`, view, width))
				p.picture(fmt.Sprintf("%s-%d-%s", view, width, theme))
			}
		}
	}
}

func TestPageShowsTheHeapOfATinyProgram(t *testing.T) {
	p := openPage(t)
	p.click("#two")
	for _, end := range []string{"", "panic(1)"} {
		p.set("#source", "package main\nvar kept []byte\nfunc main() { kept = make([]byte, 2040); "+end+" }")
		p.click("#start")
		p.shows(".side + .side .state", map[string]string{"": "Finished", "panic(1)": "status 2"}[end])
		p.until(`/young 2[.\d]* KiB/.test($(".legend").textContent) && /mature 2[.\d]* KiB/.test($(".side + .side .legend").textContent)`)
	}
	p.picture("tiny")
}

func TestPageChartsTheRiseAndFallOfAHeapThatKeepsItsBlocks(t *testing.T) {
	p := openPage(t)
	p.set("[name=mark]", "stw")
	p.set("[name=young]", "none")
	// Every block has a survivor, so the heap's size never falls.
	p.set("#source", `package main
var kept [4000]*[15]int
var last *[15]int
func main() { for i := range 400_000 { if last = new([15]int); i%50 == 0 { kept[i/50*7919%len(kept)] = last } } }`)
	p.click("#start")
	p.shows(".state", "Finished")
	p.picture("sawtooth")
	p.chartsTeeth()
}

func TestPageChartsTheRiseAndFallOfAPlugInThatGivesBackItsPages(t *testing.T) {
	p := openPage(t)
	p.set("[name=collector]", "semispace")
	// The inner loop makes each tooth wider than a wait for a busy processor.
	p.set("#source", "package main\nvar last *[15]int\nfunc main() { for range 400_000 { last = new([15]int); for i := range 150 { last[i&7] += i } } }")
	p.click("#start")
	p.shows(".state", "Finished")
	p.picture("sawtooth-plug-in")
	p.chartsTeeth()
}

// chartsTeeth counts the times that a row of pixels, high up, enters the filled area.
func (p page) chartsTeeth() {
	p.Helper()
	p.until(`(() => { const chart = $("canvas.sizes"), row = chart.getContext("2d").getImageData(0, chart.height * 0.35, chart.width, 1).data
		const fill = getComputedStyle($(".key.filled"), "::before").backgroundColor, filled = (x) => "rgb(" + row.slice(4 * x, 4 * x + 3).join(", ") + ")" === fill
		return Array.from({ length: chart.width }, (_, x) => filled(x + 1) && !filled(x)).filter(Boolean).length >= 5 })()`)
}

package browser

import (
	"fmt"

	"github.com/chromedp/chromedp"
)

// Click waits for a button, link, box or other control with this name, and clicks it. The name is
// its aria-label, its label or its text. While a dialog is open, only the dialog is searched.
func (p *Page) Click(name string) {
	p.t.Helper()
	var misses []string
	for range 5 {
		p.Until(fmt.Sprintf("%q can be clicked", name), "harness.aim(%s)", name)
		at := Eval[[]float64](p, "harness.guard(%s)", name)
		p.ClickAt(at[0], at[1])
		// An error means that the click has led to another page.
		missed, _ := evaluate[string](p, "harness.settle()")
		if missed == "" {
			return
		}
		misses = append(misses, missed)
	}
	p.t.Fatalf("%q keeps moving away from the click: %q", name, misses)
}

// ClickAt clicks a point of the window.
func (p *Page) ClickAt(x, y float64) {
	p.t.Helper()
	for _, kind := range []string{"mousePressed", "mouseReleased"} {
		p.Call("Input.dispatchMouseEvent", object{"type": kind, "x": x, "y": y, "button": "left", "clickCount": 1}, nil)
	}
}

// Focus waits for a control with this name, and gives it the keyboard.
func (p *Page) Focus(name string) {
	p.t.Helper()
	p.Until(fmt.Sprintf("%q takes the focus", name), "harness.focus(%s)", name)
}

// Focused is the name of what has the keyboard, or "" if nothing has.
func (p *Page) Focused() string {
	p.t.Helper()
	return Eval[string](p, "harness.focused()")
}

// Fill replaces the text of a field.
func (p *Page) Fill(label, text string) {
	p.t.Helper()
	p.Until(fmt.Sprintf("the text of %q is selected", label), "harness.select(%s)", label)
	p.Call("Input.insertText", object{"text": text}, nil)
}

// Choose picks an option of a drop-down list by its text.
func (p *Page) Choose(label, option string) {
	p.t.Helper()
	p.Until(fmt.Sprintf("%q offers %q", label, option), "harness.choose(%s, %s)", label, option)
}

// Press types keys; package chromedp/kb names the special ones.
func (p *Page) Press(keys string) {
	p.t.Helper()
	if err := chromedp.Do(p.ctx, chromedp.KeyEvent(keys)); err != nil {
		p.t.Fatal(err)
	}
}

// Value is what a field holds; for a box or a switch, "true" or "false".
func (p *Page) Value(label string) string {
	p.t.Helper()
	p.Until(fmt.Sprintf("%q is there", label), "harness.find(%s)", label)
	return Eval[string](p, "harness.value(%s)", label)
}

// Faults waits until a field is marked invalid, and what describes it holds the text.
func (p *Page) Faults(label, text string) {
	p.t.Helper()
	p.Until(fmt.Sprintf("%q has the error %q", label, text), "harness.fault(%s)?.includes(%s)", label, text)
}

// Offers reports whether a control with this name is on the page now.
func (p *Page) Offers(name string) bool {
	p.t.Helper()
	return Eval[bool](p, "Boolean(harness.find(%s))", name)
}

// Package browser drives Debian's Chromium as a person would: by the names of buttons and the
// labels of fields, with real mouse and key events. The browser reaches nothing but loopback.
package browser

import (
	"context"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/focus/focus/internal/testenv"
)

// Options describes a browser.
type Options struct {
	// Flags are further switches without their dashes, as "name" or "name=value".
	Flags []string
}

// Browser is a running Chromium.
type Browser struct{ ctx context.Context }

// Start runs Chromium until the test ends. Subtests can share it, each with its own Page.
func Start(t testing.TB, opts Options) *Browser {
	t.Helper()
	flags := append(slices.Clone(chromedp.DefaultExecAllocatorOptions[:]),
		chromedp.ExecPath(testenv.Program(t, "chromium")),
		chromedp.Flag("no-sandbox", os.Geteuid() == 0)) // it does not start as root otherwise
	for _, flag := range slices.Concat([]string{
		"host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost",
		"disable-features=Translate,MediaRouter,WebRtcHideLocalIpsWithMdns,AutofillServerCommunication,OptimizationHints",
		"disable-component-update", "disable-domain-reliability", "disable-quic", "no-pings", "no-proxy-server",
		"disable-gpu", "lang=en-US", "font-render-hinting=none", "disable-lcd-text",
		"disable-smooth-scrolling", // a key's scroll would still be moving the page at the next click
	}, opts.Flags) {
		if name, value, has := strings.Cut(flag, "="); has {
			flags = append(flags, chromedp.Flag(name, value))
		} else {
			flags = append(flags, chromedp.Flag(name, true))
		}
	}
	allocator, release := chromedp.NewExecAllocator(context.Background(), flags...)
	ctx, cancel := chromedp.NewContext(allocator)
	t.Cleanup(func() {
		_ = chromedp.Cancel(ctx) // asks it to close; if that fails, release kills it
		cancel()
		release()
	})
	if err := chromedp.Do(ctx); err != nil {
		t.Fatalf("starting Chromium: %v", err)
	}
	return &Browser{ctx}
}

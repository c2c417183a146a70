package main

import (
	"context"
	"fmt"
	"os"
	"strings"
)

// A series is one server's share of a core at growing numbers of callers.
type series struct {
	server        server
	title, colour string
	sizes         []int
	percents      []float64
}

// curve draws cost against callers in one G.711 room. A series ends at its first invalid run.
func curve(ctx context.Context, o options) error {
	servers := serversFor(load{codec: "pcmu"})
	all := []series{
		{server: servers[0], title: "Focus", colour: "#0b62c4", sizes: []int{50, 250, 500, 750, 1000}},
		{server: servers[1], title: "Janus", colour: "#c2410c", sizes: []int{50, 150, 250, 350}},
		{server: servers[2], title: "Floor", colour: "#57606a", sizes: []int{50, 250, 500, 750, 1000}},
	}
	o.window /= 2
	fmt.Print("| Server | Callers | CPU | MB |\n|---|---|---|---|\n")
	for i := range all {
		s := &all[i]
		for _, size := range s.sizes {
			r, err := measure(ctx, o, s.server, load{codec: "pcmu", rooms: 1, size: size, talkers: 2})
			if err != nil {
				return fmt.Errorf("%s with %d callers: %w", s.title, size, err)
			}
			if !r.Valid && s.server.name != "floor" {
				fmt.Printf("| %s | %d | not valid | |\n", s.title, size)
				break
			}
			s.percents = append(s.percents, r.CorePercent)
			fmt.Printf("| %s | %d | %.1f%% | %.0f |\n", s.title, size, r.CorePercent, r.Megabytes)
		}
	}
	fmt.Println("\nThe chart is in", o.chart)
	return os.WriteFile(o.chart, []byte(chart(all)), 0o644)
}

func chart(all []series) string {
	x := func(callers int) float64 { return 64 + 0.58*float64(callers) }
	y := func(percent float64) float64 { return 350 - 3*min(percent, 100) }
	var svg strings.Builder
	draw := func(format string, values ...any) { fmt.Fprintf(&svg, format+"\n", values...) }
	draw(`<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 720 404" width="720" height="404" font-family="sans-serif" font-size="13" fill="#24292f" role="img">`)
	draw(`<title>CPU against callers in one G.711 room</title><rect width="720" height="404" fill="#fff"/>`)
	draw(`<text x="16" y="26" font-size="16" font-weight="bold">Share of one core, in one G.711 room with two talking</text>`)
	for step := range 6 {
		percent, callers := float64(20*step), 200*step
		draw(`<path d="M%.0f %.0fH%.0f" stroke="#d8dee4"/>`, x(0), y(percent), x(1000))
		draw(`<text x="%.0f" y="%.0f" text-anchor="end">%.0f%%</text>`, x(0)-8, y(percent)+4, percent)
		draw(`<text x="%.0f" y="370" text-anchor="middle">%d</text>`, x(callers), callers)
	}
	draw(`<text x="%.0f" y="393" text-anchor="middle">Callers</text>`, x(500))
	for _, s := range all {
		var points []string
		for i, percent := range s.percents {
			points = append(points, fmt.Sprintf("%.1f,%.1f", x(s.sizes[i]), y(percent)))
			draw(`<circle cx="%.1f" cy="%.1f" r="3.5" fill="%s"/>`, x(s.sizes[i]), y(percent), s.colour)
			if i == len(s.percents)-1 {
				draw(`<text x="%.0f" y="%.0f" fill="%s" font-weight="bold">%s</text>`, x(s.sizes[i])+10, y(percent)+4, s.colour, s.title)
			}
		}
		draw(`<polyline points="%s" fill="none" stroke="%s" stroke-width="2"/>`, strings.Join(points, " "), s.colour)
	}
	draw(`</svg>`)
	return svg.String()
}

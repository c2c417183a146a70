package config

import "strings"

// suggestion names the key nearest to a mistyped one, if any is near.
func suggestion(typed, prefix string, settings []setting) string {
	var keys []string
	for _, s := range settings {
		keys = append(keys, s.key)
	}
	if best := Nearest(strings.TrimPrefix(typed, "focus-"), keys); best != "" {
		return "; did you mean " + prefix + best + "?"
	}
	return "; `focus serve --help` lists them"
}

// Nearest gives the name that was probably meant, or "". One that only has words more or fewer, as
// retention-days or tls do, is nearer than one that needs two letters changed.
func Nearest(typed string, names []string) string {
	const letter = 100 // the cost of one edit
	best, least := "", (max(2, len(typed)/3)+1)*letter
	for _, name := range names {
		edits := editDistance(typed, name)
		cost := edits * letter
		if strings.Contains("-"+typed+"-", "-"+name+"-") || strings.Contains("-"+name, "-"+typed) {
			cost = min(cost, letter+edits)
		}
		if cost < least {
			best, least = name, cost
		}
	}
	return best
}

func editDistance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0] = i + 1
		for j := range len(b) {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}

package config

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

const maxRetentionDays = 36500

// parseRetention gives 0 for forever. It refuses 0 itself, which could as well mean "at once".
func parseRetention(text string) (int, error) {
	text = strings.ToLower(text)
	if text == "forever" {
		return 0, nil
	}
	if number := regexp.MustCompile(`^([0-9]+) ?(?:d|days?)?$`).FindStringSubmatch(text); number != nil {
		if days, err := strconv.Atoi(number[1]); err == nil && days >= 1 && days <= maxRetentionDays {
			return days, nil
		}
	}
	return 0, fmt.Errorf("%.40q is not a number of days from 1 to %d, such as 90 or 90d, or the word forever", text, maxRetentionDays)
}

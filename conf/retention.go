package conf

import "fmt"

// Values of RecordingPolicy.RetentionDays that are not a number of days.
const (
	RetainDefault = 0  // as the server's setting says
	RetainForever = -1 // whatever the server's setting says
)

const maxRetentionDays = 36500

func checkRetention(days int) error {
	if days < RetainForever || days > maxRetentionDays {
		return invalid("recording.retention_days",
			fmt.Sprintf("must be from 1 to %d, or 0 for the server's default, or -1 for forever", maxRetentionDays))
	}
	return nil
}

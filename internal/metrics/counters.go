package metrics

import "strings"

// AddCounters adds the figures of GET /status. One that is not a known amount is taken for a total.
func (p *Page) AddCounters(counters map[string]uint64) {
	amounts, totals := amountHelp(), totalHelp()
	for name, count := range counters {
		value, help := float64(count), amounts[name]
		switch stem, inMicroseconds := strings.CutSuffix(name, "_microseconds"); {
		case help != "" || strings.HasSuffix(name, "_queued") || strings.HasSuffix(name, "_pending"):
			if name == "disk_total_bytes" {
				name = "disk_size_bytes"
			}
		case inMicroseconds:
			help, name, value = totals[name], stem+"_seconds_total", value/1e6
		default:
			help, name = totals[name], name+"_total"
		}
		if help == "" {
			help = "Focus's count of " + strings.ReplaceAll(strings.TrimSuffix(name, "_total"), "_", " ") + "."
		}
		p.Add("focus_"+name, help, value)
	}
}

func amountHelp() map[string]string {
	return map[string]string{
		"calls":                  "SIP calls that are up.",
		"guests":                 "Browsers that hold a seat or a ticket.",
		"subscriptions":          "SIP subscriptions to conference events.",
		"sip_dialogs":            "SIP dialogs.",
		"sip_transactions":       "SIP transactions.",
		"sip_connections":        "SIP connections on TCP and TLS.",
		"http_connections":       "HTTP connections.",
		"phones_registered":      "Registered phones.",
		"trunks_registered":      "Trunks that are registered with their carrier.",
		"trunks_failed":          "Trunks whose registration fails.",
		"archive_bytes_queued":   "Recorded bytes that wait for the disk.",
		"disk_free_bytes":        "Free space where recordings are written.",
		"disk_total_bytes":       "The size of the disk where recordings are written.",
		"disk_reserve_bytes":     "The free space below which new recordings are refused.",
		"disk_state":             "0 if the disk has room, 1 if it is low, 2 below the reserve, 3 if it is exhausted.",
		"disk_stalled_seconds":   "How long the disk has kept a write waiting.",
		"data_disk_state":        "The same for the disk of the data folder.",
		"cluster_nodes":          "Nodes that are up.",
		"cluster_nodes_silent":   "Those of them that have missed renewals.",
		"cluster_leases":         "Rooms that this node holds.",
		"recordings_missing":     "Recordings whose file was not found.",
		"recordings_unrecovered": "Recordings whose recovery keeps failing.",
		"s3_unavailable":         "Whether the bucket is out of reach.",
		"s3_conflicts":           "Recordings whose copy in the bucket differs from the local one.",
		"s3_recordings_pending":  "Recordings that are not uploaded whole yet.",
		"s3_bytes_pending":       "Bytes that wait to be uploaded.",
		"sip_peers":              "Nodes that calls can be handed to.",
		"recovering":             "Whether recordings that a crash left are being recovered.",
		"retention_resting":      "Whether retention is paused after a restore or a loss of the database.",
		"deletions_unfinished":   "Deleted recordings whose files are still to be removed.",
	}
}

func totalHelp() map[string]string {
	return map[string]string{
		"media_ticks":              "Ticks of the 20 ms media clock.",
		"media_ticks_late":         "Ticks that ran late.",
		"media_ticks_skipped":      "Ticks that were left out to catch up.",
		"media_busy_microseconds":  "Time spent in ticks.",
		"media_frames_concealed":   "Frames of audio that were made up for lost or late packets.",
		"recording_frames_dropped": "Frames of audio that were dropped on their way to a recorder.",
		"archive_records_dropped":  "Packets and documents that the disk did not take in time.",
		"video_frames_shed":        "Frames of video that were left out to save time.",
		"overload_refusals":        "Calls refused because the server was at its capacity.",
		"log_lines_dropped":        "Lines that the log did not take in time.",
		"webhooks_abandoned":       "Events that no attempt could deliver.",
		"webhook_events_dropped":   "Events that found the queue in memory full.",
	}
}

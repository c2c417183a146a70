package main

import "github.com/focus/focus/internal/config"

const overview = `Focus is a SIP conference bridge that records its meetings over SIPREC.

Usage: focus COMMAND [FLAGS]

Commands:
  serve       Run the conference bridge, the built-in recorder and the API
  recorder    Run the recorder and the API alone, for other SIPREC clients
  check       Check the settings and the certificates, and start nothing
  verify      Check recordings, or an exported bundle, against their signatures
  keys        Print the public key, or make or rotate the master key
  export      Write recordings out as files or signed bundles, with no server
  backup      Copy the database and the archive into one file, also while running
  restore     Put a backup into an empty data folder
  move        Copy this machine's database and archive into a cluster
  demo        Hold and record a short spoken meeting, then exit
  version     Print the version
  manual      Print the manual page
  completion  Print a completion script for bash, zsh or fish

"focus serve" needs no settings: dial sip:100@127.0.0.1 once it runs.
"focus COMMAND --help" lists a command's flags.
`

const demoHelp = `Usage: focus demo [--out DIR]

Holds and records a short spoken meeting over SIP on loopback, prints who came and went,
and writes meeting.wav and metadata.xml.

Flags:
  --out DIR  where to write the files (default: ` + defaultDemoFolder + `)
`

func serveHelp(command string) string {
	job := "the conference bridge, the built-in recorder and the API"
	if command == "recorder" {
		job = "the recorder and the API alone. Admit clients with --trust, --recording-client or --tls-ca"
	}
	return "Usage: focus " + command + " [FLAGS]\n\nRuns " + job + ".\n\nFlags:\n" + config.Help() + `
Every flag is also a variable (--rtp-ports is FOCUS_RTP_PORTS) and a key in the file (rtp-ports).
Flags beat variables, which beat the file. FOCUS_ADMIN_TOKEN sets the API's bearer token;
without it the first start makes one and keeps it in the data folder.
`
}

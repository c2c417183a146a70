package config

import (
	"strconv"
	"strings"

	"github.com/focus/focus/internal/keys"
)

// setting is one name under which a value can be given: --key, FOCUS_KEY, or key in the file.
type setting struct {
	key     string
	value   string // what the help calls the value; empty for a switch
	help    string
	initial string // the default, as the help shows it
	list    bool
	secret  bool // has no flag, since every user of the machine can read a command line
	set     func(string) error
}

// settings lists every setting, each writing to its field of c.
func (c *Config) settings() []setting {
	return []setting{
		{key: "data", value: "DIR", initial: c.Data, help: "folder for the database, the archive and the token", set: into(&c.Data, parsePath)},
		{key: "sip", value: "ADDR", initial: c.SIP, help: "SIP on UDP and TCP", set: into(&c.SIP, parseAddress)},
		{key: "sips", value: "ADDR", initial: "off", help: "SIP on TLS", set: into(&c.SIPS, parseOptionalAddress)},
		{key: "http", value: "ADDR", initial: c.HTTP, help: "the console and the API", set: into(&c.HTTP, parseAddress)},
		{key: "https-cert", value: "FILE", help: "a certificate chain in PEM, which makes --http speak HTTPS", set: into(&c.HTTPSCert, parsePath)},
		{key: "https-key", value: "FILE", help: "its private key, in PEM", set: into(&c.HTTPSKey, parsePath)},
		{key: "http-proxy", value: "CIDR", list: true, help: "reverse proxies whose X-Forwarded-For is believed", set: onto(&c.HTTPProxies, parseNetwork)},
		{key: "public-url", value: "URL", initial: "from --http", help: "the base of printed links", set: into(&c.PublicURL, parsePublicURL)},
		{key: "rtp-ports", value: "A-B", initial: c.portRange(), help: "media ports; those in use are skipped", set: c.setPortRange},
		{key: "public-ip", value: "IP", help: "the address to advertise from behind NAT", set: into(&c.PublicIP, parsePublicIP)},
		{key: "local-net", value: "CIDR", list: true, help: "networks on this side of the NAT, where --public-ip does not apply", set: onto(&c.LocalNets, parseNetwork)},
		{key: "webrtc", value: "ADDR", initial: "a port from --rtp-ports", help: "browsers' media, on UDP and TCP", set: into(&c.WebRTC, parseAddress)},
		{key: "stun", value: "URL", list: true, help: "STUN servers for browsers", set: onto(&c.STUN, parseICEServer("stun"))},
		{key: "turn", value: "URL", list: true, help: "TURN servers for browsers", set: onto(&c.TURN, parseICEServer("turn"))},
		{key: "turn-user", value: "NAME", help: "their account; its password is FOCUS_TURN_PASSWORD", set: into(&c.TURNUser, asGiven)},
		{key: "turn-password", secret: true, set: into(&c.TURNPassword, asGiven)},
		{key: "turn-secret", secret: true, set: into(&c.TURNSecret, asGiven)},
		{key: "dns", value: "ADDR", initial: "the system's", help: "the name server for SIP look-ups", set: into(&c.DNS, parseNameServer)},
		{key: "lobby", value: "NUMBER", initial: "off", help: "a number that asks callers for their room", set: into(&c.Lobby, parseUser)},
		{key: "factory", value: "USER", initial: "off", help: "a user part that makes a new room for each call", set: into(&c.Factory, parseUser)},
		{key: "sounds", value: "DIR", help: "WAV files that replace the built-in prompts and sounds", set: into(&c.Sounds, parsePath)},
		{key: "allow-caller", value: "CIDR", list: true, help: "sources that may call; without it, any", set: onto(&c.Callers, parseNetwork)},
		{key: "authenticate-callers", help: "ask callers for the password of an account", set: into(&c.AuthenticateCallers, parseSwitch)},
		{key: "trust", value: "CIDR", list: true, help: "sources that may record without credentials", set: onto(&c.Trust, parseNetwork)},
		{key: "proxy", value: "CIDR", list: true, help: "proxies that may assert who is calling", set: onto(&c.Proxies, parseNetwork)},
		{key: "unlimited", value: "CIDR", list: true, initial: "loopback and private networks", help: "sources with no limits of their own, as trunks and proxies have none", set: onto(&c.Unlimited, parseNetwork)},
		{key: "calls-per-source", value: "N", initial: strconv.Itoa(c.CallsPerSource), help: "calls and guests that any other address may have at once", set: into(&c.CallsPerSource, parseLimit)},
		{key: "connections-per-source", value: "N", initial: strconv.Itoa(c.ConnectionsPerSource), help: "its connections, for each of SIP, HTTP and browsers' media", set: into(&c.ConnectionsPerSource, parseLimit)},
		{key: "recording-client", value: "USER:PASSWORD", list: true, help: "a digest account that may record", set: c.addRecordingClient},
		{key: "strict-siprec", help: "take only recording sessions with both tags of RFC 7866", set: into(&c.StrictSIPREC, parseSwitch)},
		{key: "keep-metadata", value: "WHAT", initial: c.KeepMetadata, help: "all or essential: how much of its clients' metadata the recorder keeps", set: into(&c.KeepMetadata, oneOf("all", "essential"))},
		{key: "tls-cert", value: "FILE", help: "this server's certificate chain, in PEM", set: into(&c.TLSCert, parsePath)},
		{key: "tls-key", value: "FILE", help: "its private key, in PEM", set: into(&c.TLSKey, parsePath)},
		{key: "tls-ca", value: "FILE", help: "authorities for recorders and recording clients, in PEM", set: into(&c.TLSCA, parsePath)},
		{key: "tls-require-client", help: "refuse TLS clients that have no certificate from --tls-ca", set: into(&c.TLSRequireClient, parseSwitch)},
		{key: "database", value: "URL", initial: "in --data", help: "postgres://… for a cluster, or the path of a SQLite file", set: into(&c.Database, parseDatabase)},
		{key: "archive", value: "URL", initial: "in --data", help: "a folder, as a path or file:PATH, or s3://BUCKET[/PREFIX]?endpoint=URL", set: into(&c.Archive, ParseArchive)},
		{key: "retention", value: "DAYS", initial: "forever", help: "how long recordings and meetings are kept, unless their room says", set: into(&c.RetentionDays, parseRetention)},
		{key: "audit-retention", value: "DAYS", initial: "forever", help: "how long audit entries are kept", set: into(&c.AuditRetentionDays, parseRetention)},
		{key: "disk-reserve", value: "SIZE", initial: "auto", help: "refuse new recordings when the archive's disk has less free, such as 2GB or 5%", set: into(&c.DiskReserve, parseReserve)},
		{key: "disk-timeout", value: "TIME", initial: c.DiskTimeout.String(), help: "end recordings whose disk has kept a write waiting this long", set: into(&c.DiskTimeout, parseDuration)},
		{key: "master-key-file", value: "FILE", initial: "in --data", help: "the key that encrypts all others, unless FOCUS_MASTER_KEY holds it", set: into(&c.MasterKeyFile, parsePath)},
		{key: "master-key", secret: true, set: into(&c.MasterKey, keys.ParseMaster)},
		{key: "old-master-key", secret: true, list: true, set: onto(&c.OldMasterKeys, keys.ParseMaster)},
		{key: "cluster", value: "ADDR", initial: "chosen", help: "where the other nodes of a cluster reach this one", set: into(&c.Cluster, parseAddress)},
		{key: "media-timeout", value: "TIME", initial: c.MediaTimeout.String(), help: "end a call whose media has stopped", set: into(&c.MediaTimeout, parseDuration)},
		{key: "session-expires", value: "TIME", initial: c.SessionExpires.String(), help: "the interval of SIP session timers", set: into(&c.SessionExpires, parseSessionInterval)},
		{key: "dscp-media", value: "MARK", initial: "EF", help: "the DSCP of audio packets", set: into(&c.DSCPMedia, parseDSCP)},
		{key: "dscp-video", value: "MARK", initial: "AF41", help: "the DSCP of video packets", set: into(&c.DSCPVideo, parseDSCP)},
		{key: "dscp-sip", value: "MARK", initial: "CS3", help: "the DSCP of SIP packets", set: into(&c.DSCPSIP, parseDSCP)},
		{key: "video-size", value: "WxH", initial: c.videoSize(), help: "the size of the composed picture", set: c.setVideoSize},
		{key: "video-fps", value: "N", initial: strconv.Itoa(c.VideoFPS), help: "its frames a second", set: into(&c.VideoFPS, parseFrameRate)},
		{key: "drain-timeout", value: "TIME", initial: "off", help: "how long a drain by SIGUSR1 waits for meetings to end", set: into(&c.DrainTimeout, parseOptionalDuration)},
		{key: "sip-trace", help: "log every SIP message, with secrets removed", set: into(&c.SIPTrace, parseSwitch)},
		{key: "sip-trace-peer", value: "CIDR", list: true, help: "trace only these peers", set: onto(&c.SIPTracePeers, parseNetwork)},
		{key: "metrics-token", secret: true, set: into(&c.MetricsToken, parseToken)},
		{key: "log-level", value: "LEVEL", initial: c.LogLevel, help: "debug, info, warn or error", set: into(&c.LogLevel, oneOf("debug", "info", "warn", "error"))},
		{key: "log-format", value: "FORMAT", initial: c.LogFormat, help: "text or json", set: into(&c.LogFormat, oneOf("text", "json"))},
		{key: "admin-token", secret: true, set: into(&c.AdminToken, parseToken)},
	}
}

func (s setting) variable() string {
	return "FOCUS_" + strings.ToUpper(strings.ReplaceAll(s.key, "-", "_"))
}

func into[T any](field *T, parse func(string) (T, error)) func(string) error {
	return func(text string) (err error) {
		*field, err = parse(text)
		return err
	}
}

// onto appends each of the values, which commas or spaces separate.
func onto[T any](field *[]T, parse func(string) (T, error)) func(string) error {
	return func(text string) error {
		for _, word := range strings.Fields(strings.ReplaceAll(text, ",", " ")) {
			value, err := parse(word)
			if err != nil {
				return err
			}
			*field = append(*field, value)
		}
		return nil
	}
}

// Package config reads the server's settings from flags, FOCUS_ variables and a YAML file.
package config

import (
	"errors"
	"io"
	"log/slog"
	"net/netip"
	"path/filepath"
	"strings"
	"time"

	"github.com/focus/focus/internal/keys"
)

// Config holds every setting of one server.
type Config struct {
	Data      string
	SIP       string
	SIPS      string // empty: off
	HTTP      string
	PublicURL string // empty: from HTTP
	RTPMin    int
	RTPMax    int
	PublicIP  netip.Addr
	Trust     []netip.Prefix
	Proxies   []netip.Prefix
	LocalNets []netip.Prefix // peers that are told the server's own address, not PublicIP
	DNS       string         // IP:PORT; empty: the system's resolver

	WebRTC       string   // empty: a port from RTPMin to RTPMax, on SIP's IP address
	STUN, TURN   []string // URLs for browsers
	TURNUser     string
	TURNPassword string
	TURNSecret   string

	Sounds  string // a folder of WAV files that replace the embedded ones
	Lobby   string // the number that asks for a room; empty: off
	Factory string // the user part that makes ad-hoc rooms; empty: off

	Callers             []netip.Prefix // empty: any source
	AuthenticateCallers bool
	SessionExpires      time.Duration

	Unlimited            []netip.Prefix // empty: loopback and private networks
	CallsPerSource       int            // 0: no limit
	ConnectionsPerSource int            // likewise

	DSCPMedia int
	DSCPVideo int
	DSCPSIP   int

	VideoWidth  int
	VideoHeight int
	VideoFPS    int

	Cluster    string // where other nodes reach this one; empty: chosen
	Database   string // postgres://…, which may hold a password, or a SQLite file; empty: in Data
	Archive    string // a folder or an s3:// URL; empty: in Data
	AdminToken string // empty: kept in Data

	RetentionDays      int // 0: forever
	AuditRetentionDays int // likewise

	MasterKey     keys.Master // replaces the file
	OldMasterKeys []keys.Master
	MasterKeyFile string // empty: in Data

	HTTPSCert   string // empty: plain HTTP
	HTTPSKey    string
	HTTPProxies []netip.Prefix

	TLSCert          string
	TLSKey           string
	TLSCA            string
	TLSRequireClient bool

	RecordingClients map[string]string // digest passwords by user name
	StrictSIPREC     bool
	KeepMetadata     string // all or essential
	MediaTimeout     time.Duration
	DiskReserve      Reserve
	DiskTimeout      time.Duration

	MetricsToken  string // opens /metrics and nothing else
	SIPTrace      bool
	SIPTracePeers []netip.Prefix // empty: all
	DrainTimeout  time.Duration  // zero: none

	LogLevel  string
	LogFormat string
}

// Default is the configuration of a server started with no settings.
func Default() Config {
	return Config{
		Data: "./data", SIP: "127.0.0.1:5060", HTTP: "127.0.0.1:8080",
		RTPMin: 10000, RTPMax: 19999,
		MediaTimeout: time.Minute, SessionExpires: 30 * time.Minute,
		CallsPerSource: 500, ConnectionsPerSource: 1000,
		DSCPMedia: 46, DSCPVideo: 34, DSCPSIP: 24, // EF, AF41 and CS3
		VideoWidth: 1280, VideoHeight: 720, VideoFPS: 30,
		KeepMetadata: "all", DiskTimeout: 30 * time.Second,
		LogLevel: "info", LogFormat: "text",
	}
}

// ArchiveInBucket reports whether Archive is an s3:// URL, which may hold a secret.
func (c Config) ArchiveInBucket() bool { return strings.HasPrefix(strings.ToLower(c.Archive), "s3://") }

// ArchiveDir is the folder that holds recorded media: with a bucket, until it is uploaded.
func (c Config) ArchiveDir() string {
	if c.ArchiveInBucket() {
		return filepath.Join(c.Data, "spool")
	}
	if c.Archive != "" {
		return c.Archive
	}
	return filepath.Join(c.Data, "archive")
}

// Logger writes structured records to w, at the configured level and in the configured format.
func (c Config) Logger(w io.Writer) *slog.Logger { return c.LoggerAt(w, c.Level()) }

// Level is the least level that is logged.
func (c Config) Level() (level slog.Level) {
	if err := level.UnmarshalText([]byte(c.LogLevel)); err != nil {
		return slog.LevelInfo
	}
	return level
}

// LoggerAt is Logger with a level that may change.
func (c Config) LoggerAt(w io.Writer, level slog.Leveler) *slog.Logger {
	options := &slog.HandlerOptions{Level: level}
	if c.LogFormat == "json" {
		return slog.New(slog.NewJSONHandler(w, options))
	}
	return slog.New(slog.NewTextHandler(w, options))
}

// validate checks the settings that depend on each other.
func (c Config) validate() error {
	switch {
	case (c.TLSCert == "") != (c.TLSKey == ""):
		return errors.New("set both --tls-cert and --tls-key, or neither")
	case (c.HTTPSCert == "") != (c.HTTPSKey == ""):
		return errors.New("set both --https-cert and --https-key, or neither")
	case c.SIPS != "" && c.TLSCert == "":
		return errors.New("--sips needs a certificate: set --tls-cert and --tls-key")
	case c.TLSRequireClient && c.SIPS == "":
		return errors.New("--tls-require-client applies to SIP on TLS: set --sips")
	case c.TLSRequireClient && c.TLSCA == "":
		return errors.New("--tls-require-client needs the authority that signs clients' certificates: set --tls-ca")
	case c.Lobby != "" && c.Lobby == c.Factory:
		return errors.New("--lobby and --factory must differ")
	}
	return c.validateTURN()
}

package config

import (
	"bytes"
	"encoding/json"
	"errors"
	"net/netip"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/focus/focus/internal/testenv"
)

type variables map[string]string

func (v variables) get(name string) string { return v[name] }

func saved(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "focus.yaml")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func mustLoad(t *testing.T, env variables, args ...string) Config {
	t.Helper()
	c, err := Load(args, env.get)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func same(t *testing.T, got, want any) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got  %+v\nwant %+v", got, want)
	}
}

func networks(list ...string) (result []netip.Prefix) {
	for _, text := range list {
		result = append(result, netip.MustParsePrefix(text))
	}
	return result
}

func TestSampleFileEqualsTheDefaults(t *testing.T) {
	same(t, mustLoad(t, nil, "--config", filepath.Join(testenv.Root(t), "deploy", "focus.yaml")), Default())
}

func TestManualNamesEverySetting(t *testing.T) {
	manual, err := os.ReadFile(filepath.Join(testenv.Root(t), "docs", "configuration.md"))
	if err != nil {
		t.Fatal(err)
	}
	for _, s := range new(Config).settings() {
		name := "`--" + s.key
		if s.secret {
			name = s.variable()
		}
		if !bytes.Contains(manual, []byte(name)) {
			t.Errorf("docs/configuration.md does not name %s", name)
		}
	}
}

func TestEverySettingIsAFlagAVariableAndAKey(t *testing.T) {
	values := map[string]string{
		"data": "/d", "sip": "[::1]:1", "sips": "localhost:2", "http": ":3", "public-url": "https://meet.example.com/",
		"rtp-ports": "20-31", "public-ip": "203.0.113.7", "trust": "192.0.2.9/24", "proxy": "::1",
		"recording-client": "sbc:a:b", "strict-siprec": "yes", "tls-cert": "c", "tls-key": "k", "tls-ca": "a",
		"tls-require-client": "TRUE", "database": "sqlite:///x/a%20b.db", "archive": "file:///y", "media-timeout": "90 s",
		"log-level": "DEBUG", "log-format": "json", "admin-token": "007",
		"local-net": "10.1.2.3/8", "dns": "::1", "lobby": "+4420", "factory": "New", "sounds": "/s", "allow-caller": "192.0.2.1",
		"authenticate-callers": "on", "session-expires": "2m", "dscp-media": "af31", "dscp-video": "off", "dscp-sip": "40",
		"webrtc": ":4", "stun": "a.example:3478", "turn": "TURNS://b.example?transport=tcp", "turn-user": "u", "turn-password": "p",
		"video-size": "640 × 360", "video-fps": "15", "keep-metadata": "Essential",
		"drain-timeout": "2h", "sip-trace": "on", "sip-trace-peer": "::1",
		"disk-reserve": "2 GB", "disk-timeout": "5s", "master-key-file": "/k", "cluster": "127.0.0.1:5",
		"retention": "90 days", "audit-retention": "3650",
		"https-cert": "hc", "https-key": "hk", "http-proxy": "127.0.0.1",
		"unlimited": "198.51.100.7/24", "calls-per-source": "Off", "connections-per-source": "12",
	}
	want := Config{
		Data: "/d", SIP: "[::1]:1", SIPS: "127.0.0.1:2", HTTP: "0.0.0.0:3", PublicURL: "https://meet.example.com",
		RTPMin: 20, RTPMax: 31, PublicIP: netip.MustParseAddr("203.0.113.7"),
		Trust: networks("192.0.2.0/24"), Proxies: networks("::1/128"),
		RecordingClients: map[string]string{"sbc": "a:b"}, StrictSIPREC: true,
		TLSCert: "c", TLSKey: "k", TLSCA: "a", TLSRequireClient: true, Database: "/x/a b.db", Archive: "/y",
		MediaTimeout: 90 * time.Second, LogLevel: "debug", LogFormat: "json", AdminToken: "007",
		LocalNets: networks("10.0.0.0/8"), DNS: "[::1]:53", Lobby: "+4420", Factory: "New", Sounds: "/s", Callers: networks("192.0.2.1/32"),
		AuthenticateCallers: true, SessionExpires: 2 * time.Minute, DSCPMedia: 26, DSCPSIP: 40,
		WebRTC: "0.0.0.0:4", STUN: []string{"stun:a.example:3478"}, TURN: []string{"turns:b.example?transport=tcp"}, TURNUser: "u", TURNPassword: "p",
		VideoWidth: 640, VideoHeight: 360, VideoFPS: 15, KeepMetadata: "essential",
		DiskReserve: Reserve{Set: true, Bytes: 2e9}, DiskTimeout: 5 * time.Second, MasterKeyFile: "/k", Cluster: "127.0.0.1:5",
		DrainTimeout: 2 * time.Hour, SIPTrace: true, SIPTracePeers: networks("::1/128"),
		RetentionDays: 90, AuditRetentionDays: 3650,
		HTTPSCert: "hc", HTTPSKey: "hk", HTTPProxies: networks("127.0.0.1/32"),
		Unlimited: networks("198.51.100.0/24"), ConnectionsPerSource: 12,
	}
	var flags []string
	var file string
	env := variables{}
	for _, s := range new(Config).settings() {
		if !s.secret {
			flags = append(flags, "--"+s.key+"="+values[s.key])
		}
		env[s.variable()] = values[s.key] + "\r" // as a file of variables saved on Windows leaves it
		file += s.key + ": '" + values[s.key] + "'\n"
	}
	same(t, mustLoad(t, variables{"FOCUS_ADMIN_TOKEN": "007", "FOCUS_TURN_PASSWORD": "p"}, flags...), want)
	same(t, mustLoad(t, env), want)
	same(t, mustLoad(t, variables{"FOCUS_CONFIG": saved(t, file)}), want)
}

func TestFlagsBeatVariablesWhichBeatTheFile(t *testing.T) {
	file := saved(t, "data: file\narchive: file\ndatabase: file\nstrict-siprec: true\ntrust: [192.0.2.1]\nproxy: [192.0.2.1]\n")
	env := variables{"FOCUS_DATA": "env", "FOCUS_ARCHIVE": "env", "FOCUS_TRUST": "192.0.2.2", "FOCUS_PROXY": "192.0.2.2, 192.0.2.3"}
	c := mustLoad(t, env, "--config", file, "--data", "flag", "--strict-siprec=false", "--trust", "192.0.2.4", "--trust", "::ffff:192.0.2.5")
	same(t, []any{c.Data, c.Archive, c.Database, c.StrictSIPREC}, []any{"flag", "env", "file", false})
	same(t, c.Trust, networks("192.0.2.4/32", "192.0.2.5/32"))
	same(t, c.Proxies, networks("192.0.2.2/32", "192.0.2.3/32"))
}

func TestMarksAndSizesByName(t *testing.T) {
	for name, want := range map[string]int{"EF": 46, "cs0": 0, "CS7": 56, "AF11": 10, "AF43": 38, "63": 63} {
		same(t, mustLoad(t, nil, "--dscp-sip", name).DSCPSIP, want)
	}
	for name, want := range map[string]string{"360p": "640x360", "1080P": "1920x1080", "320X180": "320x180"} {
		c := mustLoad(t, nil, "--video-size", name)
		same(t, c.videoSize(), want)
	}
}

func TestErrorsSayWhatToChange(t *testing.T) {
	for args, want := range map[string]string{
		"--sip 5060":                      `--sip: "5060" is not an IP address with a port`,
		"--http 127.0.0.1:99999":          "--http:",
		"--rtp-ports 200-100":             "not a rising range",
		"--rtp-ports 101-102":             "no room for a call",
		"--trust 192.0.2.0/33":            `--trust: "192.0.2.0/33"`,
		"--public-ip 0.0.0.0":             "--public-ip:",
		"--public-url meet.example.com":   "--public-url:",
		"--media-timeout 60":              "with a unit",
		"--log-level loud":                "debug, info, warn, error",
		"--database mysql://u:hush@db/x":  "--database: mysql:// is not supported",
		"--database postgres:u:hush@db/x": "--database: write a PostgreSQL database as postgres://",
		"--database password=hush":        "--database: write a PostgreSQL database as postgres://",
		"--archive gs://key:hush@bucket":  "--archive: gs:// is not supported",
		"--archive s3:/key:hush@bucket":   "with two slashes",
		"--recording-client hush":         "USER:PASSWORD",
		"--sips 127.0.0.1:5061":           "--tls-cert",
		"--tls-cert c":                    "--tls-key",
		"--rtp-port 1-9":                  "did you mean --rtp-ports?",
		"--turn turn:a.example":           "--turn needs credentials",
		"--turn turn:me:hush@a.example":   "with no user",
		"--stun turn:a.example":           "must be a stun or stuns URL",
		"--stun a.example:70000":          "must be a stun or stuns URL",
		"--admin-token hush":              "set FOCUS_ADMIN_TOKEN",
		"--dns ns.example.com":            "--dns:",
		"--lobby sip:9@host":              "the user part",
		"--lobby 9 --factory 9":           "must differ",
		"--session-expires 89s":           "at least 90s",
		"--dscp-sip 64":                   "from 0 to 63",
		"--dscp-media AF44":               "from 0 to 63",
		"--video-size 641x360":            "even",
		"--video-size 3840x2160":          "1920x1080",
		"--video-fps 0":                   "from 1 to 60",
		"--data":                          "--data needs a value",
		"--strict-siprec false":           `unexpected argument "false"`,
		"--config /no/such/file":          "--config: open /no/such/file",

		"--sips :1 --tls-cert c --tls-key k --tls-require-client": "--tls-ca",
	} {
		_, err := Load(strings.Fields(args), variables{}.get)
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hush") {
			t.Errorf("%s: got %v, want %q and no secret", args, err, want)
		}
	}
	if _, err := Load(nil, variables{"FOCUS_SIP": "x"}.get); err == nil || !strings.HasPrefix(err.Error(), "FOCUS_SIP:") {
		t.Errorf("the error does not name the variable: %v", err)
	}
	if _, err := Load([]string{"-h"}, variables{}.get); !errors.Is(err, ErrHelp) {
		t.Errorf("-h gave %v", err)
	}
}

func TestLoggerFollowsTheSettings(t *testing.T) {
	var out bytes.Buffer
	log := mustLoad(t, nil, "--log-level", "warn", "--log-format", "json").Logger(&out)
	log.Info("hidden")
	log.Warn("shown", "room", "100")
	var record struct{ Msg, Room string }
	if err := json.Unmarshal(out.Bytes(), &record); err != nil || record.Msg != "shown" || record.Room != "100" {
		t.Errorf("logged %q (%v)", out.String(), err)
	}
}

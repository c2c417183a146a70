package config

import (
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

const sampleFile = "# Café\ndata: /srv/réunions\nrecording-client:\n  - sbc:007\ntrust:\n  - 192.0.2.0/24\n"

func TestFileLoadsTheSameHoweverItWasSaved(t *testing.T) {
	want := Default()
	want.Data, want.RecordingClients, want.Trust = "/srv/réunions", map[string]string{"sbc": "007"}, networks("192.0.2.0/24")
	windows := strings.ReplaceAll(sampleFile, "\n", "\r\n")
	variants := map[string]string{
		"clean":                sampleFile,
		"CRLF":                 windows,
		"CR":                   strings.ReplaceAll(sampleFile, "\n", "\r"),
		"no last newline":      strings.TrimSpace(sampleFile),
		"DOS end mark":         windows + "\x1a",
		"comment in cp1252":    strings.Replace(sampleFile, "Café", "Caf\xe9", 1),
		"other spellings":      strings.NewReplacer("data", "Data", "recording-client", "RECORDING_CLIENT").Replace(sampleFile),
		"no-break space":       strings.Replace(sampleFile, "data: ", "data:\u00a0", 1),
		"no-break indents":     strings.ReplaceAll(sampleFile, "  - ", "\u00a0 -\u00a0"),
		"markers, empty value": "---\n" + sampleFile + "sip:\n---\n",
	}
	for name, e := range map[string]encoding.Encoding{
		"UTF-8 with BOM": unicode.UTF8BOM,
		"UTF-16LE":       unicode.UTF16(unicode.LittleEndian, unicode.UseBOM),
		"UTF-16BE":       unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		"UTF-16, no BOM": unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
		"UTF-32LE":       utf32.UTF32(utf32.LittleEndian, utf32.UseBOM),
	} {
		var err error
		if variants[name], err = e.NewEncoder().String(windows); err != nil {
			t.Fatal(err)
		}
	}
	for name, text := range variants {
		t.Run(name, func(t *testing.T) { same(t, mustLoad(t, nil, "--config", saved(t, text)), want) })
	}
}

func TestFileErrorsNameTheKeyAndTheLine(t *testing.T) {
	for text, want := range map[string]string{
		"data: x\r\nrtp-prots: 1-9\r\n":                         `focus.yaml line 2: unknown key "rtp-prots"; did you mean rtp-ports?`,
		"\n\nsip: nowhere\n":                                    `focus.yaml line 3: sip: "nowhere" is not`,
		"trust:\n  - ::1\n  - wrong\n":                          `line 3: trust: "wrong"`,
		"log-level: info\nlog_level: warn\n":                    "line 2: log-level is already set on line 1",
		"data: [a, b]\n":                                        "line 1: data: expected one value",
		"data: r\xe9unions\n":                                   "line 1: data: the value is not Unicode text; save the file as UTF-8",
		"data: “x”\n":                                           "line 1: data: the value is in curly quotes",
		"```yaml\ndata: x\n```\n":                               "line 1: not valid YAML",
		"data=x\n":                                              "line 1: expected lines of the form",
		"trust:\n\t- ::1\n":                                     "line 2: trust: not valid YAML",
		"data: x\n\nsip: [::1]:5060\nlobby: 9\n":                "line 3: sip: not valid YAML",
		"trust: [\n 127.0.0.1,\n 127.0.0.2\n]\nretention = 9\n": "line 5: retention: not valid YAML",
		"data: x\ntrust: [127.0.0.1\nlobby: 9\n":                "line 2: trust: not valid YAML",
		"data: x\nlobby: 9\n http: :80\n":                       "line 3: lobby: not valid YAML",
		`tls-ca: "C:\Users\ca.pem"`:                             "line 1: tls-ca: not valid YAML",
		"data: x\nadmin-token: *hunter2":                        "line 2: admin-token: not valid YAML",
		"admin-token: !hunter2\n":                               "line 1: admin-token: put a value that begins with",
		"turn-secret: &hunter2\n":                               "line 1: turn-secret: put a value that begins with",
		"turn-secret: !hunter2 x\n":                             "line 1: turn-secret: put a value that begins with",
		"recording-client:\nsbc:hunter2: x\n":                   `line 2: unknown key "sbc:"`,
		"retention_days: 9":                                     "did you mean retention?",
		"FOCUS_SIP: :5060":                                      "did you mean sip?",
		"tls:\n  cert: x":                                       "did you mean tls-ca?",
		"port: 1":                                               "did you mean rtp-ports?",
		"trust: &a [*a]\n":                                      "line 1: trust: expected one value",
		strings.Repeat("#", maxFileSize+1):                      "larger than the limit",
	} {
		if _, err := Load([]string{"--config", saved(t, text)}, variables{}.get); err == nil || !strings.Contains(err.Error(), want) ||
			strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%.40q: got %v, want %q", text, err, want)
		}
	}
}

func FuzzFile(f *testing.F) {
	f.Add([]byte(sampleFile))
	f.Add([]byte("\xff\xfes\x00i\x00p\x00:\x00"))
	f.Add([]byte("rtp-ports: &a 10-20\nmedia-timeout: 1s\nsip: '[::1]:0'\ndatabase: sqlite:x\ndata: *a"))
	f.Fuzz(func(t *testing.T, raw []byte) {
		text, err := plainText(raw)
		if err != nil {
			return
		}
		c := Default()
		found, err := parseFile("file", text, c.settings())
		if err != nil && !strings.HasPrefix(err.Error(), "file ") {
			t.Errorf("the error does not name the file: %v", err)
		}
		for _, s := range c.settings() {
			for _, value := range found[s.key] {
				if s.set(value.text) == nil && (c.RTPMin >= c.RTPMax || c.MediaTimeout <= 0 || c.Data == "") {
					t.Errorf("%s took %q", s.key, value.text)
				}
			}
		}
	})
}

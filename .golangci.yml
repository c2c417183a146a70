version: "2"

run:
  timeout: 10m

formatters:
  enable: [gofmt]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0

linters:
  default: standard # errcheck, govet, ineffassign, staticcheck, unused
  enable:
    - bidichk
    - bodyclose
    - copyloopvar
    - depguard
    - durationcheck
    - errorlint
    - gocheckcompilerdirectives
    - gosec
    - nilnesserr
    - nolintlint
    - reassign
    - rowserrcheck
    - sqlclosecheck
    - unconvert
    - wastedassign

  exclusions:
    presets: [std-error-handling]
    rules:
      # Tests start programs, hold passwords and seed their chance, and none of it is shipped.
      - {linters: [gosec], path: '_test\.go$|^test/|^internal/testenv/|/audiotest/'}
      # These open files that the operator names, or whose names Focus made. The API and SIP packages stay checked.
      - {linters: [gosec], text: G304, path: '^cmd/|^internal/(archive|backup|bucket|config|evidence|export|keys|sounds|store)/'}
      # System calls, prefetching and C's picture planes take raw pointers.
      - {linters: [gosec], text: G103, path: '^internal/(media/udp|prefetch|vcodec)/'}
      # RTP's numbers, spread-out timers and choices among nodes are no secrets. Keys, tags and tokens use crypto/rand.
      - linters: [gosec]
        text: G404
        path: '^internal/(media|video|phone)/|^(api/forward|internal/(cluster/owner|dialog/(serve|timers)|offer/negotiator|server/overload|sipnet/loan|trunk/register|webhook/send))\.go$'

  settings:
    gosec:
      excludes:
        - G104 # errcheck reports unchecked errors, and knows which writers cannot fail
        - G115 # RTP's numbers wrap by design, and samples and wire formats narrow integers on every other line

    nolintlint:
      require-explanation: true
      require-specific: true

    # Imports point one way: commands, then edges, then conf and siprec, then leaves.
    # A "lax" rule allows whatever it does not deny; the longer prefix wins.
    depguard:
      rules:
        conf:
          list-mode: lax
          files:
            - "**/conf/*.go"
            - "!$test"
          deny:
            - {pkg: github.com/focus/focus, desc: "conf knows nothing of SIP, RTP, SQL or HTTP"}
            - {pkg: github.com/emiago/sipgo, desc: "conf knows nothing of SIP, RTP, SQL or HTTP"}
            - {pkg: github.com/pion, desc: "conf knows nothing of SIP, RTP, SQL or HTTP"}
            - {pkg: database/sql, desc: "conf knows nothing of SIP, RTP, SQL or HTTP"}
            - {pkg: net/http, desc: "conf knows nothing of SIP, RTP, SQL or HTTP"}
        mixer:
          list-mode: lax
          files:
            - "**/mixer/*.go"
            - "!$test"
          deny:
            - {pkg: github.com/focus/focus, desc: "mixer knows nothing of sockets, codecs or clocks"}
            - {pkg: github.com/emiago/sipgo, desc: "mixer knows nothing of sockets, codecs or clocks"}
            - {pkg: github.com/pion, desc: "mixer knows nothing of sockets, codecs or clocks"}
            - {pkg: net, desc: "mixer knows nothing of sockets, codecs or clocks"}
            - {pkg: time, desc: "mixer knows nothing of sockets, codecs or clocks"}
        siprec:
          list-mode: lax
          files:
            - "**/siprec/*.go"
            - "!$test"
          allow:
            - github.com/focus/focus/internal/sipmsg
          deny:
            - {pkg: github.com/focus/focus, desc: "siprec knows nothing of rooms or storage"}
            - {pkg: database/sql, desc: "siprec knows nothing of rooms or storage"}
        rtcpfb:
          list-mode: lax
          files:
            - "**/rtcpfb/*.go"
            - "!$test"
          deny:
            - {pkg: github.com/focus/focus, desc: "rtcpfb is a library that stands alone"}
            - {pkg: github.com/emiago/sipgo, desc: "rtcpfb is a library that stands alone"}
            - {pkg: database/sql, desc: "rtcpfb is a library that stands alone"}
        web:
          list-mode: lax
          files:
            - "**/web/*.go"
            - "!$test"
          deny:
            - {pkg: github.com/focus/focus, desc: "web reaches the server only through the API"}
        api:
          list-mode: lax
          files:
            - "**/api/*.go"
            - "!$test"
          allow:
            - github.com/focus/focus/conf
            - github.com/focus/focus/siprec
            - github.com/focus/focus/web
            - github.com/focus/focus/internal/access
            - github.com/focus/focus/internal/archive
            - github.com/focus/focus/internal/bucket
            - github.com/focus/focus/internal/cluster
            - github.com/focus/focus/internal/drain
            - github.com/focus/focus/internal/events
            - github.com/focus/focus/internal/evidence
            - github.com/focus/focus/internal/guest/visit
            - github.com/focus/focus/internal/limit
            - github.com/focus/focus/internal/metrics
            - github.com/focus/focus/internal/playback
            - github.com/focus/focus/internal/retention
            - github.com/focus/focus/internal/siptrace
            - github.com/focus/focus/internal/store
            - github.com/focus/focus/internal/telnum
            - github.com/focus/focus/internal/vcon
            - github.com/focus/focus/internal/webhook
          deny:
            - {pkg: github.com/focus/focus, desc: "api knows nothing of SIP or RTP; it steers through Control"}
            - {pkg: github.com/emiago/sipgo, desc: "api knows nothing of SIP or RTP; it steers through Control"}
            - {pkg: github.com/pion, desc: "api knows nothing of SIP or RTP; it steers through Control"}
            - {pkg: database/sql, desc: "api knows nothing of SIP or RTP; it steers through Control"}
        command:
          list-mode: lax
          files:
            - "**/cmd/focus/*.go"
            - "!$test"
          allow:
            - github.com/focus/focus/internal/archive
            - github.com/focus/focus/internal/backup
            - github.com/focus/focus/internal/bucket
            - github.com/focus/focus/internal/config
            - github.com/focus/focus/internal/demo
            - github.com/focus/focus/internal/disk
            - github.com/focus/focus/internal/evidence
            - github.com/focus/focus/internal/export
            - github.com/focus/focus/internal/keys
            - github.com/focus/focus/internal/logqueue
            - github.com/focus/focus/internal/manual
            - github.com/focus/focus/internal/move
            - github.com/focus/focus/internal/server
            - github.com/focus/focus/internal/store
          deny:
            - {pkg: github.com/focus/focus, desc: "the command holds flags, wiring and signals only"}
            - {pkg: github.com/emiago/sipgo, desc: "the command holds flags, wiring and signals only"}
            - {pkg: github.com/pion, desc: "the command holds flags, wiring and signals only"}
            - {pkg: database/sql, desc: "the command holds flags, wiring and signals only"}
        store:
          list-mode: lax
          files:
            - "**/internal/store/*.go"
            - "!$test"
          allow:
            - github.com/focus/focus/conf
            - github.com/focus/focus/internal/disk
            - github.com/focus/focus/internal/fold
            - github.com/focus/focus/internal/keys
            - github.com/focus/focus/internal/postgres
            - github.com/focus/focus/internal/telnum
          deny:
            - {pkg: github.com/focus/focus, desc: "the store knows only conf and leaves"}
            - {pkg: github.com/emiago/sipgo, desc: "the store knows only conf and leaves"}
            - {pkg: github.com/pion, desc: "the store knows only conf and leaves"}
            - {pkg: net/http, desc: "the store knows only conf and leaves"}
        access:
          list-mode: lax
          files:
            - "**/internal/access/*.go"
            - "!$test"
          allow:
            - github.com/focus/focus/conf
            - github.com/focus/focus/internal/store
          deny:
            - {pkg: github.com/focus/focus, desc: "access knows only conf and the store"}
            - {pkg: database/sql, desc: "access knows only conf and the store"}
            - {pkg: net/http, desc: "access knows only conf and the store"}
        events:
          list-mode: lax
          files:
            - "**/internal/events/*.go"
            - "!$test"
          allow:
            - github.com/focus/focus/conf
          deny:
            - {pkg: github.com/focus/focus, desc: "events knows only conf"}
            - {pkg: github.com/emiago/sipgo, desc: "events knows only conf"}
            - {pkg: github.com/pion, desc: "events knows only conf"}
            - {pkg: database/sql, desc: "events knows only conf"}
            - {pkg: net/http, desc: "events knows only conf"}
        leaves:
          list-mode: lax
          files:
            - "**/internal/codec/*.go"
            - "**/internal/config/*.go"
            - "**/internal/dtmf/*.go"
            - "**/internal/jitter/*.go"
            - "**/internal/limit/*.go"
            - "**/internal/keys/*.go"
            - "**/internal/limit/*.go"
            - "**/internal/offer/*.go"
            - "**/internal/sipmsg/*.go"
            - "**/internal/sounds/*.go"
            - "**/internal/telnum/*.go"
            - "**/internal/vrtp/*.go"
            - "!$test"
          allow:
            - github.com/focus/focus/internal/codec
            - github.com/focus/focus/internal/keys
            - github.com/focus/focus/internal/prefetch
          deny:
            - {pkg: github.com/focus/focus, desc: "a leaf imports only codec, keys and prefetch"}
            - {pkg: database/sql, desc: "a leaf imports only codec, keys and prefetch"}
        signalling:
          list-mode: lax
          files:
            - "**/internal/dialog/*.go"
            - "**/internal/sipauth/*.go"
            - "**/internal/sipnet/*.go"
            - "!$test"
          allow:
            - github.com/focus/focus/internal/dialog
            - github.com/focus/focus/internal/limit
            - github.com/focus/focus/internal/sipauth
            - github.com/focus/focus/internal/sipmsg
            - github.com/focus/focus/internal/sipnet
          deny:
            - {pkg: github.com/focus/focus, desc: "the SIP layer knows nothing of media, rooms or storage"}
            - {pkg: github.com/pion, desc: "the SIP layer knows nothing of media, rooms or storage"}
            - {pkg: database/sql, desc: "the SIP layer knows nothing of media, rooms or storage"}
        media:
          list-mode: lax
          files:
            - "**/internal/media/**"
            - "!$test"
          allow:
            - github.com/focus/focus/mixer
            - github.com/focus/focus/internal/codec
            - github.com/focus/focus/internal/dtmf
            - github.com/focus/focus/internal/jitter
            - github.com/focus/focus/internal/media
            - github.com/focus/focus/internal/offer
            - github.com/focus/focus/internal/prefetch
            - github.com/focus/focus/internal/sounds
          deny:
            - {pkg: github.com/focus/focus, desc: "the media clock knows nothing of SIP, rooms or storage"}
            - {pkg: github.com/emiago/sipgo, desc: "the media clock knows nothing of SIP, rooms or storage"}
            - {pkg: database/sql, desc: "the media clock knows nothing of SIP, rooms or storage"}
        pictures:
          list-mode: lax
          files:
            - "**/internal/compose/*.go"
            - "**/internal/picture/*.go"
            - "**/internal/vcodec/*.go"
            - "!$test"
          allow:
            - github.com/focus/focus/conf
            - github.com/focus/focus/internal/codec
            - github.com/focus/focus/internal/picture
          deny:
            - {pkg: github.com/focus/focus, desc: "pictures know nothing of SIP, RTP or storage"}
            - {pkg: github.com/emiago/sipgo, desc: "pictures know nothing of SIP, RTP or storage"}
            - {pkg: github.com/pion, desc: "pictures know nothing of SIP, RTP or storage"}
            - {pkg: database/sql, desc: "pictures know nothing of SIP, RTP or storage"}
        video:
          list-mode: lax
          files:
            - "**/internal/video/*.go"
            - "!$test"
          allow:
            - github.com/focus/focus/conf
            - github.com/focus/focus/rtcpfb
            - github.com/focus/focus/internal/codec
            - github.com/focus/focus/internal/compose
            - github.com/focus/focus/internal/media
            - github.com/focus/focus/internal/offer
            - github.com/focus/focus/internal/picture
            - github.com/focus/focus/internal/vcodec
            - github.com/focus/focus/internal/vrtp
          deny:
            - {pkg: github.com/focus/focus, desc: "the video engine knows nothing of SIP or storage"}
            - {pkg: github.com/emiago/sipgo, desc: "the video engine knows nothing of SIP or storage"}
            - {pkg: database/sql, desc: "the video engine knows nothing of SIP or storage"}
        archive:
          list-mode: lax
          files:
            - "**/internal/archive/*.go"
            - "**/internal/playback/*.go"
            - "!$test"
          allow:
            - github.com/focus/focus/mixer
            - github.com/focus/focus/internal/archive
            - github.com/focus/focus/internal/codec
            - github.com/focus/focus/internal/compose
            - github.com/focus/focus/internal/jitter
            - github.com/focus/focus/internal/keys
            - github.com/focus/focus/internal/offer
            - github.com/focus/focus/internal/picture
            - github.com/focus/focus/internal/playback
            - github.com/focus/focus/internal/vcodec
            - github.com/focus/focus/internal/vrtp
          deny:
            - {pkg: github.com/focus/focus, desc: "the archive knows nothing of SIP, rooms or the database"}
            - {pkg: github.com/emiago/sipgo, desc: "the archive knows nothing of SIP, rooms or the database"}
            - {pkg: database/sql, desc: "the archive knows nothing of SIP, rooms or the database"}
        edges:
          list-mode: lax
          files:
            - "**/internal/caller/*.go"
            - "**/internal/door/*.go"
            - "**/internal/guest/**"
            - "**/internal/ledger/*.go"
            - "**/internal/phone/*.go"
            - "**/internal/recorder/*.go"
            - "**/internal/recording/*.go"
            - "**/internal/registrar/*.go"
            - "**/internal/roster/*.go"
            - "**/internal/stage/*.go"
            - "**/internal/trunk/*.go"
            - "!$test"
          deny:
            - {pkg: github.com/focus/focus/api, desc: "only the server wires the edges together"}
            - {pkg: github.com/focus/focus/web, desc: "only the server wires the edges together"}
            - {pkg: github.com/focus/focus/internal/server, desc: "only the server wires the edges together"}
            - {pkg: github.com/focus/focus/internal/demo, desc: "only the server wires the edges together"}
            - {pkg: database/sql, desc: "only the server wires the edges together"}
        product:
          list-mode: lax
          files:
            - "$all"
            - "!$test"
            - "!${config-path}/test/**"
            - "!**/internal/testenv/**"
          deny:
            - {pkg: github.com/focus/focus/test, desc: "only tests may import this"}
            - {pkg: github.com/focus/focus/internal/testenv, desc: "only tests may import this"}

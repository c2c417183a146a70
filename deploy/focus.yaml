# Settings for `focus serve --config focus.yaml`, all at their defaults.
# Flags and FOCUS_ variables beat this file. docs/configuration.md explains each key.

# The database, the recordings and the master key:
data: ./data

# SIP on UDP and TCP, SIP on TLS, the console and the API, and media. For other machines, listen on 0.0.0.0.
sip: 127.0.0.1:5060
sips: off
http: 127.0.0.1:8080
rtp-ports: 10000-19999

# Refuse new recordings below this much free space, such as 2GB or 5%, and end them when a write waits this long:
disk-reserve: auto
disk-timeout: 30s

# End a call whose media has stopped, and the interval of SIP session timers:
media-timeout: 60s
session-expires: 30m

# A number that asks for the room, and one that makes a new room for each call:
lobby: off
factory: off

# WAV files that replace the built-in prompts and sounds:
# sounds: /etc/focus/sounds

# The composed picture:
video-size: 1280x720
video-fps: 30

# Who may call. With neither setting, anyone who can reach the server may.
allow-caller: []
authenticate-callers: false

# What one address may hold, unless it is a trunk, a proxy, trusted or unlimited.
# An empty list stands for loopback and private networks.
calls-per-source: 500
connections-per-source: 1000
unlimited: []

# HTTPS on the http address:
# https-cert: /etc/focus/fullchain.pem
# https-key: /etc/focus/privkey.pem

# From behind NAT or a reverse proxy:
# public-ip: 203.0.113.7
# public-url: https://meet.example.com
# http-proxy: [127.0.0.1]
# local-net: [192.168.0.0/16]

# Browsers' media, on UDP and TCP, and a relay for those who cannot reach it:
# webrtc: 0.0.0.0:10000
# stun: ["stun:turn.example.com"]
# turn: ["turns:turn.example.com:443"]
# turn-secret: the-secret-of-the-turn-server
# Or, in place of the secret:
# turn-user: focus
# turn-password: its-password

# Packet marks, and a name server other than the system's:
dscp-media: EF
dscp-video: AF41
dscp-sip: CS3
# dns: 192.0.2.53

# Who may send or request recording sessions:
trust: []
recording-client: []
strict-siprec: false

# How much of their metadata the recorder keeps: all or essential.
keep-metadata: all

# Proxies that may assert who is calling:
proxy: []

# For SIP on TLS:
# tls-cert: /etc/focus/cert.pem
# tls-key: /etc/focus/key.pem
# tls-ca: /etc/focus/ca.pem
tls-require-client: false

# To keep these outside the data folder. A cluster's database is postgres://USER:PASSWORD@HOST/DATABASE.
# The archive may be a bucket, such as s3://KEY:SECRET@recordings?endpoint=https://s3.example.com
# database: /var/lib/focus/focus.db
# archive: /srv/recordings
# master-key-file: /etc/focus/master.key

# Where the other nodes of a cluster reach this one. By default, a free port on the address that reaches the database.
# cluster: 10.0.0.11:7946

# Days until recordings and meetings are erased, unless their room says; and the same for the audit log.
retention: forever
audit-retention: forever

# How long a drain by SIGUSR1 waits for meetings to end:
drain-timeout: off

# Log SIP messages without their secrets, of all peers or of some:
sip-trace: false
sip-trace-peer: []

# A bearer token that opens /metrics and nothing else:
# metrics-token: a-long-random-text

# debug, info, warn or error; and text or json:
log-level: info
log-format: text

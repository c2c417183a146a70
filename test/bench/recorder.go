package main

import (
	"context"
	"encoding/base64"
	"fmt"
	"slices"

	"github.com/emiago/sipgo/sip"
	"github.com/google/uuid"

	"github.com/focus/focus/internal/archive"
	"github.com/focus/focus/internal/codec"
	"github.com/focus/focus/internal/dialog"
	"github.com/focus/focus/internal/offer"
	"github.com/focus/focus/internal/sipmsg"
)

// recorderAlone sends two-stream recording sessions to `focus recorder`, and counts the packets in its files.
func recorderAlone(ctx context.Context, o options) error {
	const calls, perSecond = 500, 40 // each start waits for two commits to the disk
	alone := server{"focus", func(dir string, l load) (plan, error) {
		p, err := planFocus(dir, l)
		if err != nil {
			return p, err
		}
		p.command[1] = "recorder"
		p.command, p.prepare = append(p.command, "--trust", "127.0.0.1/32"), p.ready
		return p, nil
	}}
	return withScene(ctx, o, alone, load{codec: "pcmu"}, func(s *scene) error {
		if err := steadily(ctx, 0, calls, perSecond, func(n int) error { return s.record(ctx, n) }); err != nil {
			return err
		}
		r, err := s.steady(ctx, o.window)
		if err != nil {
			return err
		}
		sent := s.hush()
		s.agent.Close()
		var ids []string
		if err := await(ctx, func() (err error) {
			if ids, err = s.plan.complete(ctx); err == nil && len(ids) != calls {
				err = fmt.Errorf("%d of %d recordings are complete", len(ids), calls)
			}
			return err
		}); err != nil {
			return err
		}
		stored, err := countPackets(ctx, s.plan.data, ids)
		if err != nil {
			return err
		}
		fmt.Printf("| Calls | CPU | MB | Packets sent | In the archive |\n|---|---|---|---|---|\n| %d | %.0f%% | %.0f | %d | %d |\n\n", calls, 100*r.cores, r.megabytes, sent, stored)
		var v verdicts
		v.judge(sent > 0 && stored == sent, "%d packets lost", sent-stored)
		return v.missed
	})
}

const twoParties = `<?xml version="1.0" encoding="UTF-8"?>
<recording xmlns="urn:ietf:params:xml:ns:recording:1">
<datamode>complete</datamode>
<session session_id="%[1]s"/>
<participant participant_id="%[2]s"><nameID aor="sip:agent%[6]d@example.com"/></participant>
<participant participant_id="%[3]s"><nameID aor="sip:customer%[6]d@example.com"/></participant>
<stream stream_id="%[4]s" session_id="%[1]s"><label>1</label></stream>
<stream stream_id="%[5]s" session_id="%[1]s"><label>2</label></stream>
<participantsessionassoc participant_id="%[2]s" session_id="%[1]s"/>
<participantsessionassoc participant_id="%[3]s" session_id="%[1]s"/>
<participantstreamassoc participant_id="%[2]s"><send>%[4]s</send></participantstreamassoc>
<participantstreamassoc participant_id="%[3]s"><send>%[5]s</send></participantstreamassoc>
</recording>`

// record opens the nth recording session.
func (s *scene) record(ctx context.Context, n int) error {
	id := func() string { u := uuid.New(); return base64.StdEncoding.EncodeToString(u[:]) }
	metadata := sipmsg.Body{
		Type: "application/rs-metadata+xml", Disposition: "recording-session",
		Data: fmt.Appendf(nil, twoParties, id(), id(), id(), id(), id(), n),
	}
	request := dialog.Call{
		Target: "sip:recorder@" + s.focus, From: sipmsg.Address{URI: "sip:bench@127.0.0.1"},
		Contact: dialog.Contact{User: "bench", Params: []string{"+sip.src"}}, Headers: []sip.Header{sip.NewHeader("Require", "siprec")},
	}
	lines := slices.Repeat([]offer.Local{{Direction: offer.SendOnly, Codecs: []codec.Codec{codec.PCMU}}}, 2)
	lines[0].Label, lines[1].Label = "1", "2"
	return s.connect(ctx, request, lines, func(sdp sipmsg.Body) sipmsg.Body { return sipmsg.Multipart(sdp, metadata) }, s.material.speech)
}

func countPackets(ctx context.Context, data string, ids []string) (packets int, err error) {
	files, err := openArchive(ctx, data)
	if err != nil {
		return 0, err
	}
	defer files.Close()
	for _, id := range ids {
		reader, err := files.Read(id)
		if err != nil {
			return 0, err
		}
		err = reader.Scan(0, reader.Size(), func(r *archive.Record) error {
			if r.Type == archive.TypeRTP {
				packets++
			}
			return nil
		})
		if _ = reader.Close(); err != nil {
			return 0, err
		}
	}
	return packets, nil
}

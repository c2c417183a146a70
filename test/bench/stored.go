package main

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"time"

	"github.com/google/uuid"

	"github.com/focus/focus/conf"
	"github.com/focus/focus/internal/archive"
	"github.com/focus/focus/internal/codec"
	"github.com/focus/focus/internal/store"
)

// focusWith is a Focus whose data folder is filled before it starts.
func focusWith(ctx context.Context, fill func(db *store.Store, data string) error) server {
	return server{"focus", func(dir string, l load) (plan, error) {
		p, err := planFocus(dir, l)
		if err != nil {
			return p, err
		}
		db, err := store.Open(ctx, store.Options{Dir: p.data})
		if err != nil {
			return p, err
		}
		return p, errors.Join(fill(db, p.data), db.Close())
	}}
}

// idle measures a Focus with many rooms and no calls.
func idle(ctx context.Context, o options) error {
	const rooms = 10_000
	s := focusWith(ctx, func(db *store.Store, _ string) (err error) {
		for n := 0; n < rooms && err == nil; n++ {
			err = db.CreateRoom(ctx, conf.DefaultRoom(strconv.Itoa(100_000+n)))
		}
		return err
	})
	return withServer(ctx, o, s, load{}, func(p plan, pid int) error {
		if err := p.api(ctx, "/rooms/"+strconv.Itoa(100_000+rooms-1), nil, nil); err != nil {
			return err
		}
		began, used := time.Now(), cpuTime(pid)
		if err := pause(ctx, o.window); err != nil {
			return err
		}
		percent := 100 * float64(cpuTime(pid)-used) / float64(time.Since(began))
		var v verdicts
		v.judge(percent < 1, "%.3f%% of a core and %.0f MB with %d rooms; under 1%%", percent, megabytes(pid, "VmRSS"), rooms)
		return v.missed
	})
}

// export downloads a short and a long two-party G.711 recording as WAV, each from a fresh Focus.
func export(ctx context.Context, o options) error {
	const timeLimit, growthLimit = 5 * time.Second, 8.0
	m, err := newMaterial("pcmu")
	if err != nil {
		return err
	}
	var took time.Duration
	var peaks []float64
	fmt.Print("| Recording | WAV | Time | Peak MB |\n|---|---|---|---|\n")
	for _, length := range []time.Duration{6 * time.Minute, time.Hour} {
		id := uuid.NewString()
		s := focusWith(ctx, func(db *store.Store, data string) error { return writeCall(ctx, db, data, id, length, m.speech) })
		if err := withServer(ctx, o, s, load{}, func(p plan, pid int) error {
			began := time.Now()
			size, err := p.download(ctx, "/recordings/"+id+"/audio")
			if err != nil {
				return err
			}
			if took = time.Since(began); size < int64(length.Seconds())*16000 {
				return fmt.Errorf("%d bytes cannot hold %v", size, length)
			}
			peaks = append(peaks, megabytes(pid, "VmHWM"))
			fmt.Printf("| %.0f minutes | %.0f MB | %.2f s | %.0f |\n", length.Minutes(), float64(size)/1e6, took.Seconds(), peaks[len(peaks)-1])
			return nil
		}); err != nil {
			return err
		}
	}
	fmt.Println()
	var v verdicts
	v.judge(took < timeLimit, "an hour takes %.2f s; under %v", took.Seconds(), timeLimit)
	v.judge(peaks[1]-peaks[0] < growthLimit, "ten times the length takes %.1f MB more; under %v", peaks[1]-peaks[0], growthLimit)
	return v.missed
}

func writeCall(ctx context.Context, db *store.Store, data, id string, length time.Duration, payloads [][]byte) error {
	files, err := openArchive(ctx, data)
	if err != nil {
		return err
	}
	defer files.Close()
	w, err := files.Create(id)
	if err != nil {
		return err
	}
	start := time.Now()
	row := store.Recording{ID: id, State: "complete", HasMedia: true, Started: start, Ended: start.Add(length)}
	var tracks []*archive.Track
	for _, label := range []string{"1", "2"} {
		tracks = append(tracks, w.Track(archive.TrackInfo{Label: label, Kind: "audio", Formats: []codec.Format{codec.PCMU.Format()}}))
		row.Tracks = append(row.Tracks, store.Track{Label: label, Kind: "audio", Codec: codec.PCMU.String()})
	}
	var packet []byte
	for frame := 0; frame < int(length/frameTime) && err == nil; frame++ {
		for i, track := range tracks {
			packet = binary.BigEndian.AppendUint16(append(packet[:0], 0x80, 0), uint16(frame))
			packet = binary.BigEndian.AppendUint32(packet, uint32(frame*160))
			packet = binary.BigEndian.AppendUint32(packet, uint32(i+1))
			packet = append(packet, payloads[(frame+211*i)%len(payloads)]...)
			track.Packet(start.Add(time.Duration(frame)*frameTime), false, packet)
		}
		if frame%500 == 0 { // the writer drops what the disk is too far behind with
			err = w.Flush()
		}
	}
	if err = errors.Join(err, w.Close()); err == nil && w.Dropped() > 0 {
		err = errors.New("the archive dropped packets")
	}
	return errors.Join(err, db.CreateRecording(ctx, row))
}

func (p plan) download(ctx context.Context, route string) (size int64, err error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, p.web+"/api/v1"+route, nil)
	if err != nil {
		return 0, err
	}
	request.Header.Set("Authorization", "Bearer "+p.token)
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return 0, err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return 0, fmt.Errorf("GET %s: %s", route, response.Status)
	}
	return io.Copy(io.Discard, response.Body)
}

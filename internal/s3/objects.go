package s3

import (
	"context"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"slices"
	"strings"
)

const maxDeletions = 1000 // in one DeleteObjects

// Put stores an object whole or not at all. The server checks the body's MD5 and SHA-256.
func (c *Client) Put(ctx context.Context, key string, body *io.SectionReader) error {
	if body.Size() > partSize {
		return c.putParts(ctx, key, body)
	}
	return c.do(ctx, request{method: http.MethodPut, key: key, body: body})
}

// PutBytes stores a small object, and tells whether the bucket keeps old versions of it.
func (c *Client) PutBytes(ctx context.Context, key string, data []byte) (versioned bool, err error) {
	err = c.do(ctx, request{method: http.MethodPut, key: key, body: content(data), read: func(r *http.Response) error {
		version := r.Header.Get("X-Amz-Version-Id")
		versioned = version != "" && version != "null"
		return nil
	}})
	return versioned, err
}

// Range is part of an object.
type Range struct {
	Data []byte
	Size int64 // of the object
	ETag string
}

// Get reads up to length bytes, which is not 0, from offset. At or past the object's end the Range is empty.
func (c *Client) Get(ctx context.Context, key string, offset, length int64) (got Range, err error) {
	header := http.Header{"Range": {fmt.Sprintf("bytes=%d-%d", offset, offset+length-1)}}
	err = c.do(ctx, request{method: http.MethodGet, key: key, header: header, read: func(r *http.Response) (err error) {
		first, last, size := int64(0), r.ContentLength-1, r.ContentLength
		if r.StatusCode == http.StatusPartialContent {
			_, err = fmt.Sscanf(r.Header.Get("Content-Range"), "bytes %d-%d/%d", &first, &last, &size)
		}
		if err != nil || first != offset || size < offset || last < min(offset+length, size)-1 {
			return errors.New("the answer is not the range that was asked for")
		}
		got = Range{make([]byte, min(length, size-offset)), size, strings.Trim(r.Header.Get("ETag"), `"`)}
		_, err = io.ReadFull(r.Body, got.Data)
		return err
	}})
	if hasCode(err, "InvalidRange") {
		return Range{}, nil
	} else if err != nil {
		return Range{}, err
	}
	return got, nil
}

// Exists uses GET, since a HEAD cannot tell a missing key from a missing bucket.
func (c *Client) Exists(ctx context.Context, key string) (bool, error) {
	_, err := c.Get(ctx, key, 0, 1)
	if errors.Is(err, fs.ErrNotExist) {
		return false, nil
	}
	return err == nil, err
}

// Delete removes objects. A missing one is no error.
func (c *Client) Delete(ctx context.Context, keys ...string) error {
	type object struct{ Key string }
	for batch := range slices.Chunk(keys, maxDeletions) {
		list := struct {
			XMLName xml.Name `xml:"http://s3.amazonaws.com/doc/2006-03-01/ Delete"`
			Quiet   bool
			Object  []object
		}{Quiet: true}
		for _, key := range batch {
			list.Object = append(list.Object, object{c.Prefix + key})
		}
		body, _ := xml.Marshal(list) // strings always marshal
		err := c.do(ctx, request{method: http.MethodPost, query: query("delete", ""), body: content(body), read: func(r *http.Response) error {
			var answer struct {
				XMLName xml.Name `xml:"DeleteResult"`
				Error   []Error  // for single keys, under 200 OK
			}
			if err := c.decode(r, &answer); err != nil {
				return err
			}
			for _, e := range answer.Error {
				if e.Code != "NoSuchKey" {
					return &Error{r.StatusCode, c.scrub(e.Code), c.scrub(e.Message)}
				}
			}
			return nil
		}})
		if err != nil {
			return err
		}
	}
	return nil
}

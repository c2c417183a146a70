package s3

import (
	"context"
	"encoding/xml"
	"errors"
	"io"
	"net/http"
	"strconv"
	"time"
)

// S3 takes up to 10,000 parts of 5 MiB to 5 GiB, of which only the last may be smaller.
const (
	partSize = 8 << 20
	maxParts = 10000
	// Joining the parts can take minutes. S3 sends white space meanwhile, but not every server does.
	joinPatience = 5 * time.Minute
)

func partSizeFor(size int64) int64 { return max(partSize, (size+maxParts-1)/maxParts) }

func (c *Client) putParts(ctx context.Context, key string, body *io.SectionReader) error {
	// An earlier attempt may have lost the connection, or its process, before it could clean up.
	if err := c.AbortUploads(ctx, key); err != nil {
		return err
	}
	var begun struct {
		XMLName  xml.Name `xml:"InitiateMultipartUploadResult"`
		UploadID string   `xml:"UploadId"`
	}
	err := c.do(ctx, request{method: http.MethodPost, key: key, query: query("uploads", ""), read: func(r *http.Response) error {
		return c.decode(r, &begun)
	}})
	if err != nil {
		return err
	}
	if err = c.sendParts(ctx, key, begun.UploadID, body); err != nil && !errors.Is(err, errSilent) {
		_ = c.abort(ctx, key, begun.UploadID) // or else the next attempt does
	}
	return err
}

func (c *Client) sendParts(ctx context.Context, key, id string, body *io.SectionReader) error {
	type part struct{ PartNumber, ETag string }
	var list struct {
		XMLName xml.Name `xml:"http://s3.amazonaws.com/doc/2006-03-01/ CompleteMultipartUpload"`
		Part    []part
	}
	for offset, size := int64(0), partSizeFor(body.Size()); offset < body.Size(); offset += size {
		p := part{PartNumber: strconv.Itoa(len(list.Part) + 1)}
		err := c.do(ctx, request{
			method: http.MethodPut, key: key, query: query("uploadId", id, "partNumber", p.PartNumber),
			body: io.NewSectionReader(body, offset, min(size, body.Size()-offset)),
			read: func(r *http.Response) error { p.ETag = r.Header.Get("ETag"); return nil },
		})
		if err != nil {
			return err
		}
		list.Part = append(list.Part, p)
	}
	parts, _ := xml.Marshal(list) // strings always marshal
	return c.do(ctx, request{
		method: http.MethodPost, key: key, query: query("uploadId", id), body: content(parts), patience: joinPatience,
		read: func(r *http.Response) error {
			return c.decode(r, &struct {
				XMLName xml.Name `xml:"CompleteMultipartUploadResult"`
			}{})
		},
	})
}

func (c *Client) abort(ctx context.Context, key, id string) error {
	err := c.do(ctx, request{method: http.MethodDelete, key: key, query: query("uploadId", id)})
	if hasCode(err, "NoSuchUpload") {
		return nil
	}
	return err
}

// AbortUploads frees the parts of a key's unfinished uploads, where the server lets them be listed.
func (c *Client) AbortUploads(ctx context.Context, key string) error {
	for q := query("uploads", "", "prefix", c.Prefix+key); ; {
		var open struct {
			XMLName       xml.Name `xml:"ListMultipartUploadsResult"`
			IsTruncated   bool
			NextKeyMarker string
			NextID        string `xml:"NextUploadIdMarker"`
			Upload        []struct {
				Key string
				ID  string `xml:"UploadId"`
			}
		}
		err := c.do(ctx, request{method: http.MethodGet, query: q, read: func(r *http.Response) error { return c.decode(r, &open) }})
		if hasCode(err, "NoSuchUpload", "NotImplemented", "AccessDenied") {
			return nil
		} else if err != nil {
			return err
		}
		for _, upload := range open.Upload {
			if upload.Key == c.Prefix+key {
				if err := c.abort(ctx, key, upload.ID); err != nil {
					return err
				}
			}
		}
		if !open.IsTruncated || open.NextKeyMarker == q.Get("key-marker") && open.NextID == q.Get("upload-id-marker") {
			return nil
		}
		q.Set("key-marker", open.NextKeyMarker)
		q.Set("upload-id-marker", open.NextID)
	}
}

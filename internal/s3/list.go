package s3

import (
	"context"
	"encoding/xml"
	"errors"
	"net/http"
	"net/url"
	"slices"
	"strings"
)

// Entry is an object or a folder.
type Entry struct {
	Name   string // within the folder listed
	Folder bool
	Size   int64
	ETag   string
}

func query(pairs ...string) url.Values {
	values := url.Values{}
	for pair := range slices.Chunk(pairs, 2) {
		values.Set(pair[0], pair[1])
	}
	return values
}

type page struct {
	XMLName               xml.Name `xml:"ListBucketResult"`
	IsTruncated           bool
	NextContinuationToken string
	CommonPrefixes        []struct{ Prefix string }
	Contents              []struct {
		Key, ETag string
		Size      int64
	}
}

func (c *Client) page(ctx context.Context, q url.Values) (p page, err error) {
	err = c.do(ctx, request{method: http.MethodGet, query: q, read: func(r *http.Response) error {
		p = page{}
		return c.decode(r, &p)
	}})
	return p, err
}

// List gives, by name, what lies directly in a folder, which is empty or ends with a slash.
func (c *Client) List(ctx context.Context, folder string) (entries []Entry, err error) {
	prefix := c.Prefix + folder
	q := query("list-type", "2", "prefix", prefix, "delimiter", "/")
	// A page may be short or empty. Only IsTruncated says whether there is more.
	for {
		p, err := c.page(ctx, q)
		if err != nil {
			return nil, err
		}
		for _, object := range p.Contents {
			entries = append(entries, Entry{Name: strings.TrimPrefix(object.Key, prefix), Size: object.Size, ETag: strings.Trim(object.ETag, `"`)})
		}
		for _, inner := range p.CommonPrefixes {
			entries = append(entries, Entry{Name: strings.Trim(strings.TrimPrefix(inner.Prefix, prefix), "/"), Folder: true})
		}
		if !p.IsTruncated {
			break
		}
		if p.NextContinuationToken == "" || p.NextContinuationToken == q.Get("continuation-token") {
			return nil, errors.New("the S3 server cut a listing short and gave no way to continue it")
		}
		q.Set("continuation-token", p.NextContinuationToken)
	}
	slices.SortFunc(entries, func(a, b Entry) int { return strings.Compare(a.Name, b.Name) })
	return slices.DeleteFunc(slices.Compact(entries), func(e Entry) bool { return e.Name == "" }), nil
}

// Ping tells whether the bucket can be listed.
func (c *Client) Ping(ctx context.Context) error {
	_, err := c.page(ctx, query("list-type", "2", "prefix", c.Prefix, "max-keys", "1"))
	return err
}

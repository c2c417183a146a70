// Package s3test runs an S3 server on loopback: gofakes3, behind the checks that it leaves out and a
// connection that can be cut.
package s3test

import (
	"bytes"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/johannesboyne/gofakes3"
	"github.com/johannesboyne/gofakes3/backend/s3mem"
)

// What the server accepts. The secret has the marks that real ones have.
const (
	Bucket    = "recordings"
	AccessKey = "FOCUSTESTKEY"
	Secret    = "hush/of+the/tests"
	Region    = "us-east-1"
)

// Interceptor sees each signed request, and may answer it, change it or pass it to next.
type Interceptor func(w http.ResponseWriter, r *http.Request, next http.Handler)

// Server holds one bucket in memory.
type Server struct {
	Endpoint string // http://127.0.0.1:PORT

	backend *s3mem.Backend
	http    *http.Server
	served  chan struct{}

	mu        sync.Mutex
	intercept Interceptor
	cut       bool
	silence   chan struct{} // non-nil while stalled
	partSizes map[string]int
}

// Start runs a server until the test ends.
func Start(t testing.TB) *Server {
	t.Helper()
	s, err := New()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(s.Close)
	return s
}

// New runs a server until Close.
func New() (*Server, error) {
	s := &Server{backend: s3mem.New(), served: make(chan struct{}), partSizes: map[string]int{}}
	if err := s.backend.CreateBucket(Bucket); err != nil {
		return nil, err
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	s.Endpoint = "http://" + listener.Addr().String()
	s.http = &http.Server{Handler: s.front(s.limited(gofakes3.New(s.backend).Server())), ReadHeaderTimeout: time.Minute}
	go func() {
		defer close(s.served)
		_ = s.http.Serve(listener) // it ends with Close
	}()
	return s, nil
}

// Close stops the server.
func (s *Server) Close() {
	s.Mend()
	_ = s.http.Close() // nothing is left to save
	<-s.served
}

// URL is the value for --archive, with credentials and frequent uploads.
func (s *Server) URL() string {
	return fmt.Sprintf("s3://%s@%s?endpoint=%s&region=%s&interval=200ms", url.UserPassword(AccessKey, Secret), Bucket, s.Endpoint, Region)
}

// Cut drops the connection of every request until Mend.
func (s *Server) Cut() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.cut = true
}

// Stall leaves every request unanswered until Mend.
func (s *Server) Stall() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.silence == nil {
		s.silence = make(chan struct{})
	}
}

// Mend undoes Cut and Stall.
func (s *Server) Mend() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.silence != nil {
		close(s.silence)
	}
	s.cut, s.silence = false, nil
}

// Intercept replaces the interceptor; nil removes it.
func (s *Server) Intercept(i Interceptor) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.intercept = i
}

func (s *Server) front(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, err := io.ReadAll(r.Body)
		s.mu.Lock()
		cut, silence, intercept := s.cut, s.silence, s.intercept
		s.mu.Unlock()
		if silence != nil {
			select {
			case <-silence:
			case <-r.Context().Done():
			}
		}
		if err != nil || cut || silence != nil {
			panic(http.ErrAbortHandler)
		}
		r.Body = io.NopCloser(bytes.NewReader(body))
		if status, code := authenticate(r, body); code != "" {
			Refuse(w, status, code)
		} else if intercept != nil {
			intercept(w, r, next)
		} else {
			next.ServeHTTP(w, r)
		}
	})
}

// Refuse answers with an S3 error.
func Refuse(w http.ResponseWriter, status int, code string) {
	w.WriteHeader(status)
	fmt.Fprintf(w, "<Error><Code>%s</Code><Message>Refused by the test server.</Message></Error>", code)
}

// Keys lists the bucket's objects.
func (s *Server) Keys() (keys []string) {
	list, _ := s.backend.ListBucket(Bucket, nil, gofakes3.ListBucketPage{}) // the bucket exists
	for _, object := range list.Contents {
		keys = append(keys, object.Key)
	}
	return keys
}

// Object gives an object's bytes, or nil if there is none.
func (s *Server) Object(key string) []byte {
	object, err := s.backend.GetObject(Bucket, key, nil)
	if err != nil {
		return nil
	}
	defer object.Contents.Close()
	data, _ := io.ReadAll(object.Contents) // from memory
	return data
}

// SetObject stores an object behind the product's back.
func (s *Server) SetObject(key string, data []byte) {
	_, _ = s.backend.PutObject(Bucket, key, map[string]string{}, bytes.NewReader(data), int64(len(data)), nil) // into memory
}

// Uploaded is how many bytes of an archive's file the bucket holds, whole or in pieces.
func (s *Server) Uploaded(name string) (size int64) {
	for _, key := range s.Keys() {
		if span, ok := strings.CutPrefix(key, "live/"+name+"/"); ok {
			_, text, _ := strings.Cut(span, "-")
			end, _ := strconv.ParseInt(text, 10, 64) // 0 for another name
			size = max(size, end)
		}
	}
	return max(size, int64(len(s.Object(name))))
}

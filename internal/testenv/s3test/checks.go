package s3test

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"net/http"
	"regexp"
	"strconv"
	"strings"
)

var authorization = regexp.MustCompile(`^AWS4-HMAC-SHA256 Credential=([^/]+)/([^,]+), ?SignedHeaders=([^,]+), ?Signature=(\w+)$`)

// authenticate checks Signature Version 4, and shares no code with the product's signer.
func authenticate(r *http.Request, body []byte) (status int, code string) {
	fields := authorization.FindStringSubmatch(r.Header.Get("Authorization"))
	if fields == nil {
		return http.StatusForbidden, "AccessDenied"
	}
	key, scope, signed, signature := fields[1], fields[2], fields[3], fields[4]
	payload := r.Header.Get("X-Amz-Content-Sha256")
	path, _, _ := strings.Cut(r.RequestURI, "?")
	lines := []string{r.Method, path, strings.ReplaceAll(r.URL.Query().Encode(), "+", "%20")}
	for name := range strings.SplitSeq(signed, ";") {
		value := r.Header.Get(name)
		if name == "host" {
			value = r.Host
		}
		lines = append(lines, name+":"+value)
	}
	request := sha256.Sum256([]byte(strings.Join(append(lines, "", signed, payload), "\n")))
	mac := []byte("AWS4" + Secret)
	for _, text := range append(strings.Split(scope, "/"), fmt.Sprintf("AWS4-HMAC-SHA256\n%s\n%s\n%x", r.Header.Get("X-Amz-Date"), scope, request)) {
		h := hmac.New(sha256.New, mac)
		h.Write([]byte(text))
		mac = h.Sum(nil)
	}
	switch {
	case key != AccessKey:
		return http.StatusForbidden, "InvalidAccessKeyId"
	case !strings.HasSuffix(scope, "/"+Region+"/s3/aws4_request"):
		return http.StatusBadRequest, "AuthorizationHeaderMalformed"
	case signature != hex.EncodeToString(mac):
		return http.StatusForbidden, "SignatureDoesNotMatch"
	case payload != fmt.Sprintf("%x", sha256.Sum256(body)):
		return http.StatusBadRequest, "XAmzContentSHA256Mismatch"
	}
	return 0, ""
}

// limited refuses a multipart upload in which a part other than the last is under 5 MiB, as S3 does.
func (s *Server) limited(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		upload, small := r.URL.Query().Get("uploadId"), false
		size := func(part int) int { return s.partSizes[fmt.Sprint(upload, "/", part)] }
		s.mu.Lock()
		if part, err := strconv.Atoi(r.URL.Query().Get("partNumber")); err == nil {
			s.partSizes[fmt.Sprint(upload, "/", part)] = int(r.ContentLength)
		} else if r.Method == http.MethodPost {
			for part := 1; size(part+1) > 0; part++ {
				small = small || size(part) < 5<<20
			}
		}
		s.mu.Unlock()
		if small {
			Refuse(w, http.StatusBadRequest, "EntityTooSmall")
			return
		}
		next.ServeHTTP(w, r)
	})
}

package s3

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"strings"
)

// ErrUnavailable means that the server cannot be reached or has asked for patience.
var ErrUnavailable = errors.New("the S3 server is unavailable")

// Error is a refusal by the server. It is fs.ErrNotExist only for a missing key: a missing bucket
// must never read as a recording that does not exist.
type Error struct {
	Status  int `xml:"-"`
	Code    string
	Message string
}

func (e *Error) Error() string {
	return strings.TrimSuffix(fmt.Sprintf("%s (HTTP %d): %s", e.Code, e.Status, e.Message), ": ")
}

// Is sorts refusals into missing keys and those worth another try.
func (e *Error) Is(target error) bool {
	switch target {
	case fs.ErrNotExist:
		return e.Code == "NoSuchKey"
	case ErrUnavailable:
		return e.Status >= 500 && e.Status != http.StatusNotImplemented || e.Status == http.StatusTooManyRequests ||
			strings.Contains(" InternalError SlowDown ServiceUnavailable RequestTimeout OperationAborted BadDigest IncompleteBody ", " "+e.Code+" ")
	}
	return false
}

func hasCode(err error, codes ...string) bool {
	e, ok := errors.AsType[*Error](err)
	return ok && strings.Contains(" "+strings.Join(codes, " ")+" ", " "+e.Code+" ")
}

// refusal reads an error's body, of which it keeps only code and message: the rest can repeat credentials.
func (l Location) refusal(status int, header http.Header, body []byte) *Error {
	e := &Error{Status: status}
	if xml.Unmarshal(body, e) != nil || e.Code == "" {
		e.Code, e.Message = strings.ReplaceAll(http.StatusText(status), " ", ""), "the answer is not in S3's form"
	}
	switch e.Code {
	case "NoSuchBucket":
		e.Message = "the bucket does not exist; create it first"
	case "InvalidAccessKeyId":
		e.Message = "the access key is unknown"
	case "SignatureDoesNotMatch":
		e.Message = "the secret key is wrong"
	case "AuthorizationHeaderMalformed":
		e.Message = "check the region. " + e.Message
	case "RequestTimeTooSkewed":
		e.Message = "this machine's clock differs too much from the server's"
	}
	if region := header.Get("X-Amz-Bucket-Region"); region != "" && region != l.Region {
		e.Message = "the bucket is in the region " + region + "; set region and endpoint for it"
	}
	e.Code, e.Message = l.scrub(e.Code), l.scrub(e.Message)
	return e
}

// scrub makes a server's text fit for a log.
func (l Location) scrub(text string) string {
	for _, secret := range []string{l.secret, l.token} {
		if secret != "" {
			text = strings.ReplaceAll(text, secret, "REDACTED")
		}
	}
	return fmt.Sprintf("%.300s", strings.Join(strings.Fields(text), " "))
}

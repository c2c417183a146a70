package pgtest

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"net"
	"os"
	"path/filepath"
	"testing"
	"time"
)

// OfferTLS restarts the server with a certificate for its address, and gives the file to trust.
func (s *Server) OfferTLS(t testing.TB) (certificate string) {
	t.Helper()
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		t.Fatal(err)
	}
	host, _, _ := net.SplitHostPort(s.Addr)
	template := &x509.Certificate{IPAddresses: []net.IP{net.ParseIP(host)}, NotAfter: time.Now().Add(24 * time.Hour)}
	public, publicErr := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	private, err := x509.MarshalPKCS8PrivateKey(key)
	for name, block := range map[string]*pem.Block{"server.crt": {Type: "CERTIFICATE", Bytes: public}, "server.key": {Type: "PRIVATE KEY", Bytes: private}} {
		path := filepath.Join(s.dir, "data", name)
		if err = errors.Join(err, os.WriteFile(path, pem.EncodeToMemory(block), 0o600)); s.owner != nil {
			err = errors.Join(err, os.Chown(path, int(s.owner.Uid), int(s.owner.Gid)))
		}
	}
	if err := errors.Join(publicErr, err, s.Exec("ALTER SYSTEM SET ssl = on")); err != nil {
		t.Fatal(err)
	}
	s.Stop(t)
	s.Resume(t)
	return filepath.Join(s.dir, "data", "server.crt")
}

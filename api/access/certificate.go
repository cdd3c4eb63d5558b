package access

import (
	"crypto/tls"
	"sync/atomic"
)

// Certificate is a pair of PEM files that may be renewed while it is in use.
type Certificate struct {
	certPath, keyPath string
	pair              atomic.Pointer[tls.Certificate]
}

// LoadCertificate reads a certificate chain and its key.
func LoadCertificate(certPath, keyPath string) (*Certificate, error) {
	c := &Certificate{certPath: certPath, keyPath: keyPath}
	return c, c.Reload()
}

// Reload reads the files again. Connections that are open keep what they have.
func (c *Certificate) Reload() error {
	pair, err := tls.LoadX509KeyPair(c.certPath, c.keyPath)
	if err == nil {
		c.pair.Store(&pair)
	}
	return err
}

// TLS returns a server's configuration for one application protocol, or nil if c is nil.
func (c *Certificate) TLS(protocol string) *tls.Config {
	if c == nil {
		return nil
	}
	return &tls.Config{
		MinVersion: tls.VersionTLS12, NextProtos: []string{protocol},
		GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return c.pair.Load(), nil },
	}
}

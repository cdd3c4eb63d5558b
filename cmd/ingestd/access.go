package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"os/signal"
	"syscall"

	"github.com/ingestd/ingestd/api/access"
)

// accessFlags say who may connect to either port.
type accessFlags struct {
	TokenFile string   `placeholder:"FILE" help:"File of ROLE:TOKEN lines; the roles are read, write and admin. SIGHUP reloads it."`
	NoAuth    bool     `help:"Allow listening beyond loopback without tokens, where anyone who connects may read and write."`
	AllowHost []string `placeholder:"NAME" help:"Public DNS names that a daemon without tokens answers to, such as a reverse proxy's; * for any."`
	TLSCert   string   `placeholder:"FILE" help:"PEM certificate chain. Both ports then take only TLS. SIGHUP reloads it."`
	TLSKey    string   `placeholder:"FILE" help:"PEM key of --tls-cert."`
}

func (f *accessFlags) validate() error {
	if f.TokenFile != "" && f.NoAuth {
		return errors.New("--no-auth and --token-file contradict each other")
	}
	if (f.TLSCert == "") != (f.TLSKey == "") {
		return errors.New("--tls-cert and --tls-key need each other")
	}
	return nil
}

// resolve resolves an address once, so that what is checked is what is bound.
func (f *accessFlags) resolve(flag, value string) (*net.TCPAddr, error) {
	address, err := net.ResolveTCPAddr("tcp", value)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", flag, err)
	}
	if !address.IP.IsLoopback() && f.TokenFile == "" && !f.NoAuth {
		return nil, fmt.Errorf("%s %s listens beyond loopback, where anyone who connects may read and write: "+
			"pass --token-file, or --no-auth to allow that", flag, value)
	}
	return address, nil
}

// credentials are what the flags name. Either may be nil.
type credentials struct {
	tokens      *access.Tokens
	certificate *access.Certificate
}

func (f *accessFlags) load() (c credentials, err error) {
	if f.TokenFile != "" {
		if c.tokens, err = access.LoadTokens(f.TokenFile); err != nil {
			return c, fmt.Errorf("--token-file: %w", err)
		}
	}
	if f.TLSCert != "" {
		if c.certificate, err = access.LoadCertificate(f.TLSCert, f.TLSKey); err != nil {
			return c, fmt.Errorf("--tls-cert and --tls-key: %w", err)
		}
	}
	return c, nil
}

// gate answers to the names that were allowed, the one that it listens on, and the machine's.
func (f *accessFlags) gate(c credentials, listen string) access.Gate {
	machine, _ := os.Hostname() // a machine without a name adds none
	return access.Gate{Tokens: c.tokens, Hosts: append([]string{listen, machine}, f.AllowHost...)}
}

// reloadOnHangup takes SIGHUP even if there is nothing to reload, since logrotate and service managers send it unasked.
func (c credentials) reloadOnHangup(ctx context.Context, logger *slog.Logger) {
	hangups := make(chan os.Signal, 1)
	signal.Notify(hangups, syscall.SIGHUP)
	report := func(what string, err error) {
		if err != nil {
			logger.Error("cannot reload the "+what+", which stays as it was", "error", err)
		} else {
			logger.Info("reloaded the " + what)
		}
	}
	go func() {
		for {
			select {
			case <-ctx.Done():
				return
			case <-hangups:
			}
			if c == (credentials{}) {
				logger.Info("SIGHUP has nothing to reload")
			}
			if c.tokens != nil {
				report("token file", c.tokens.Reload())
			}
			if c.certificate != nil {
				report("certificate", c.certificate.Reload())
			}
		}
	}()
}

package main

import (
	"context"
	"fmt"
	"net"

	"github.com/ingestd/ingestd/api/pgwire"
	"github.com/ingestd/ingestd/internal/engine"
)

const pgOff = "off"

// pgAddress returns nil if the port is off.
func (c *serveCommand) pgAddress() (address *net.TCPAddr, err error) {
	if c.PG != pgOff {
		address, err = c.Access.resolve("--pg", c.PG)
	}
	return address, err
}

// pgPort is the PostgreSQL port. Clients that connect before it starts wait in the backlog.
type pgPort struct {
	listener *net.TCPListener // nil if it is off
	server   *pgwire.Server
}

func listenPG(address *net.TCPAddr) (*pgPort, error) {
	if address == nil {
		return &pgPort{}, nil
	}
	listener, err := net.ListenTCP("tcp", address)
	if err != nil {
		return nil, fmt.Errorf("%w: choose another address with --pg, or pass --pg off", err)
	}
	return &pgPort{listener: listener}, nil
}

func (p *pgPort) String() string {
	if p.listener == nil {
		return pgOff
	}
	return p.listener.Addr().String()
}

func (p *pgPort) start(e *engine.Engine, config pgwire.Config) {
	if p.listener != nil {
		p.server = pgwire.Start(p.listener, e, config)
	}
}

func (p *pgPort) drain() error {
	switch {
	case p.listener == nil:
		return nil
	case p.server == nil:
		return p.listener.Close()
	}
	ctx, cancel := context.WithTimeout(context.Background(), drainTimeout)
	defer cancel()
	return p.server.Shutdown(ctx)
}

package main

import (
	"errors"
	"time"
)

// clientLimits bound what clients may hold on to.
type clientLimits struct {
	MaxConnections         int           `default:"10000" help:"Most HTTP connections at once."`
	MaxPGConnections       int           `default:"256" help:"Most PostgreSQL connections at once."`
	IdleTransactionTimeout time.Duration `default:"5m" help:"Longest time that an open transaction may run no statement."`
}

func (l clientLimits) validate() error {
	switch {
	case l.MaxConnections < 1:
		return errors.New("--max-connections must be positive")
	case l.MaxPGConnections < 1:
		return errors.New("--max-pg-connections must be positive")
	case l.IdleTransactionTimeout <= 0:
		return errors.New("--idle-transaction-timeout must be positive")
	default:
		return nil
	}
}

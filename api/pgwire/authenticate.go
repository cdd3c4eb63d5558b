package pgwire

import (
	"bytes"
	"crypto/tls"

	"github.com/jackc/pgx/v5/pgproto3"

	"github.com/ingestd/ingestd/api/access"
	"github.com/ingestd/ingestd/internal/fault"
)

// Protocol is the name under which TLS negotiates this protocol.
const Protocol = "postgresql"

func (c *conn) encrypted() bool {
	_, ok := c.stream.(*tls.Conn)
	return ok
}

// answerEncryption answers a request for TLS or for GSSAPI.
func (c *conn) answerEncryption(code uint32) error {
	config := c.server.config.TLS
	if code != sslCode || config == nil || c.encrypted() {
		c.out = append(c.out, 'N')
		return c.flush()
	}
	// Anyone on the way could have added these bytes, which would pass for encrypted ones.
	if c.in.Buffered() > 0 {
		return violation("unencrypted data follows the request for TLS")
	}
	c.out = append(c.out, 'S')
	if err := c.flush(); err != nil {
		return err
	}
	secure := tls.Server(c.socket, config)
	c.stream = secure
	c.in.Reset(secure)
	return secure.HandshakeContext(c.ctx)
}

// authenticate takes the password as a token. The user's name plays no part.
func (c *conn) authenticate() error {
	config := c.server.config
	if config.TLS != nil && !c.encrypted() {
		return fault.UnknownUser.Errorf("the daemon takes only encrypted connections").WithHint("connect with sslmode=require or verify-full")
	}
	if config.Tokens == nil {
		c.role = access.Admin
		return nil
	}
	c.send(&pgproto3.AuthenticationCleartextPassword{})
	if err := c.flush(); err != nil {
		return err
	}
	if err := c.awaitInput(); err != nil {
		return err
	}
	if kind, err := c.in.ReadByte(); err != nil || kind != 'p' {
		return violation("the client sent no password")
	}
	password, err := c.readBody(c.ctx, maxStartupBytes)
	if err != nil {
		return err
	}
	c.token = access.DigestOf(string(bytes.TrimSuffix(password, []byte{0})))
	clear(password)
	if c.role = config.Tokens.Role(c.token); c.role == access.Public {
		return fault.Unauthorized.Errorf("password authentication failed").WithHint("the password is a token from the daemon's token file")
	}
	return c.role.Require(access.Read, "the PostgreSQL port")
}

// checkToken ends a connection whose token a reload has removed or given another role.
func (c *conn) checkToken() error {
	if tokens := c.server.config.Tokens; tokens != nil && tokens.Role(c.token) != c.role {
		return fault.Unauthorized.Errorf("the connection's token has been revoked")
	}
	return nil
}

package pgwire

import (
	"cmp"
	"encoding/binary"
	"errors"
	"io"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgproto3"

	"github.com/ingestd/ingestd/internal/engine"
	"github.com/ingestd/ingestd/internal/fault"
)

// What the first packet has in the place of a protocol version.
const (
	cancelCode = 1234<<16 | 5678
	sslCode    = 1234<<16 | 5679
	gssCode    = 1234<<16 | 5680
)

const (
	protocolMajor   = 3
	maxStartupBytes = 10_000
	// maxOpenings allows for a GSS request, an SSL request and the start-up packet.
	maxOpenings = 3
)

var errNotPostgres = errors.New("the client does not speak PostgreSQL's protocol")

// start reads the opening packets. A client of another protocol, such as a
// browser, gets no answer: its first four letters make a length far too large.
func (c *conn) start() error {
	c.readUntil(time.Now().Add(c.stall))
	defer c.readUntil(time.Time{})
	for range maxOpenings {
		if err := c.awaitInput(); err != nil {
			return err
		}
		packet, err := c.readBody(c.ctx, maxStartupBytes)
		if err != nil || len(packet) < 4 {
			return errNotPostgres
		}
		switch code := binary.BigEndian.Uint32(packet); code {
		case sslCode, gssCode:
			if err := c.answerEncryption(code); err != nil {
				return err
			}
		case cancelCode:
			var request pgproto3.CancelRequest
			if request.Decode(packet) == nil {
				c.server.cancel(&request)
			}
			return io.EOF
		default:
			return c.open(packet)
		}
	}
	return errNotPostgres
}

func (c *conn) open(packet []byte) error {
	major, minor := binary.BigEndian.Uint16(packet), binary.BigEndian.Uint16(packet[2:])
	if major != protocolMajor {
		return fault.Unsupported.Errorf("protocol version %d.%d is not supported", major, minor).WithHint("use version 3.0")
	}
	binary.BigEndian.PutUint32(packet, pgproto3.ProtocolVersion30) // later minor versions have the same packet
	var startup pgproto3.StartupMessage
	if err := startup.Decode(packet); err != nil {
		return violation("%w", err)
	}
	parameters := startup.Parameters
	if parameters["user"] == "" {
		return fault.UnknownUser.Errorf("the start-up packet names no user")
	}
	settings, err := parseOptions(parameters["options"])
	if err != nil {
		return err
	}
	var extensions []string
	for _, name := range slices.Sorted(maps.Keys(parameters)) {
		switch {
		case strings.HasPrefix(name, "_pq_."):
			extensions = append(extensions, name)
		case name == "replication":
			return fault.Unsupported.Errorf("replication is not supported")
		case name != "user" && name != "database" && name != "options":
			settings[strings.ToLower(name)] = parameters[name]
		}
	}
	if minor > 0 || extensions != nil {
		// PostgreSQL sends the whole version in this field, and libpq expects that.
		c.send(&pgproto3.NegotiateProtocolVersion{NewestMinorProtocol: pgproto3.ProtocolVersion30, UnrecognizedOptions: extensions})
	}
	if err := c.authenticate(); err != nil {
		return err
	}
	if err := c.server.admit(c); err != nil {
		return err
	}
	c.send(&pgproto3.AuthenticationOk{})
	user := printable(parameters["user"])
	client := engine.Client{User: user, Database: cmp.Or(printable(parameters["database"]), user), ProcessID: c.id}
	if err := c.session.Connect(client, settings); err != nil {
		return err
	}
	c.send(&pgproto3.BackendKeyData{ProcessID: c.id, SecretKey: c.secret[:]})
	return nil
}

// parseOptions reads settings as PGOPTIONS has them: -c name=value, or --name=value.
// A backslash keeps a space within a value.
func parseOptions(options string) (map[string]string, error) {
	settings := map[string]string{}
	const keptSpace = "\x00" // which the packet cannot hold
	for word := range strings.FieldsSeq(strings.NewReplacer(`\\`, `\`, `\ `, keptSpace).Replace(options)) {
		if word == "-c" {
			continue
		}
		name, value, ok := strings.Cut(strings.TrimPrefix(strings.TrimPrefix(word, "-c"), "--"), "=")
		if !ok {
			return nil, fault.Unsupported.Errorf("start-up option %q is not supported", word).WithHint("write -c name=value")
		}
		settings[strings.ReplaceAll(strings.ToLower(name), "-", "_")] = strings.ReplaceAll(value, keptSpace, " ")
	}
	return settings, nil
}

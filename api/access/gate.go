package access

import (
	"encoding/base64"
	"net/http"
	"strings"

	"github.com/ingestd/ingestd/internal/fault"
)

// Gate admits HTTP requests. Its zero value takes no tokens, and guards only against web pages.
type Gate struct {
	Tokens *Tokens  // nil makes every caller an admin
	Hosts  []string // the daemon's names in public DNS; "*" is any
}

// Admit returns the caller's role, if that has what the route needs.
func (g Gate) Admit(r *http.Request, need Role) (Role, error) {
	if need == Public {
		return Public, nil
	}
	if err := checkOrigin(r); err != nil {
		return Public, err
	}
	if g.Tokens == nil {
		// A page can borrow a name, but neither a token nor a certificate for that name.
		if r.TLS == nil && !g.isOwnName(r.Host) {
			return Public, fault.UnknownHost.Errorf("the daemon has no tokens, and does not answer to the name %.100q", hostName(r.Host)).
				WithHint("start it with --allow-host NAME, or with --token-file")
		}
		return Admin, nil
	}
	offered := offeredTokens(r)
	if offered == nil {
		return Public, fault.Unauthorized.Errorf("the request has no token").WithHint("send the header Authorization: Bearer TOKEN")
	}
	for _, token := range offered {
		if role := g.Tokens.Role(DigestOf(token)); role != Public {
			return role, role.Require(need, "this route")
		}
	}
	return Public, fault.Unauthorized.Errorf("the token is not valid")
}

// offeredTokens returns each way to read the Authorization header.
func offeredTokens(r *http.Request) []string {
	if _, password, ok := r.BasicAuth(); ok {
		return []string{password}
	}
	scheme, value, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	value = strings.TrimSpace(value)
	switch strings.ToLower(scheme) {
	case "bearer":
		return []string{value}
	case "token": // InfluxDB's clients may put a user first
		_, password, _ := strings.Cut(value, ":")
		return []string{value, password}
	case "apikey": // Elasticsearch's send ID:KEY in base64, or else what they were given
		decoded, _ := base64.StdEncoding.DecodeString(value) // what is not base64 matches no token
		_, key, _ := strings.Cut(string(decoded), ":")
		return []string{value, key}
	default:
		return nil
	}
}

// Challenge tells a client without a valid token how to send one. A browser is not
// offered Basic, for which it would open a dialog and then send the password by itself.
func Challenge(w http.ResponseWriter, r *http.Request) {
	if !isBrowser(r) {
		w.Header().Add("WWW-Authenticate", `Basic realm="ingestd"`)
	}
	w.Header().Add("WWW-Authenticate", `Bearer realm="ingestd"`)
}

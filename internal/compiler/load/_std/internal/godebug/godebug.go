// Package godebug gives every GODEBUG setting its default.
package godebug

// Setting is one setting.
type Setting struct{}

// New returns a setting.
func New(string) *Setting { return new(Setting) }

// Value returns "", the default.
func (*Setting) Value() string { return "" }

// IncNonDefault does nothing.
func (*Setting) IncNonDefault() {}

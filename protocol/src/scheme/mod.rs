//! The one trait behind which both schemes stand. `docs/schemes.md` has the equations, and the code
//! keeps their letters. `docs/security.md` has the proofs for `hardened`.
//!
//! Every proof is a sigma proof sent as its challenge `c` and responses `z = nonce − c·witness`.

mod elements;
mod hardened;
mod paper;

use std::fmt;
use std::str::FromStr;

use blstrs::{Gt, Scalar};
use rand::CryptoRng;
use zeroize::Zeroizing;

pub use self::elements::Elements;
use crate::curve::{Secrets, Writer};
use crate::transcript::Transcript;
use crate::{Cell, Error, Size, Window};

/// How the keys of a publication are made and handed out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Scheme {
    /// Hides the user's position and confines each answer to its window.
    #[default]
    Hardened,
    /// Han's construction with repaired proofs. It hides the user's position, but one row and one
    /// column of cells open the whole grid.
    Paper,
}

impl Scheme {
    /// Every scheme, the default first.
    pub const ALL: &[Self] = &[Self::Hardened, Self::Paper];

    /// Its name on the command line and in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::Hardened => "hardened",
            Self::Paper => "paper",
        }
    }

    /// What a provider should know before choosing it.
    pub fn caveat(self) -> Option<&'static str> {
        (self == Self::Paper).then_some(
            "the paper scheme hides users' positions but does not limit what they read: \
             one row and one column of cells open the whole grid",
        )
    }

    pub(crate) fn number(self) -> u16 {
        match self {
            Self::Hardened => 1,
            Self::Paper => 2,
        }
    }

    pub(crate) fn from_number(number: u16) -> Result<Self, Error> {
        let known = Self::ALL.iter().find(|scheme| scheme.number() == number);
        known.copied().ok_or(Error::UnknownScheme(number))
    }

    pub(crate) fn construction(self) -> &'static dyn Construction {
        match self {
            Self::Hardened => &hardened::Hardened,
            Self::Paper => &paper::Paper,
        }
    }
}

impl fmt::Display for Scheme {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// The text names no scheme.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the schemes are hardened and paper")]
pub struct ParseSchemeError;

impl FromStr for Scheme {
    type Err = ParseSchemeError;

    fn from_str(text: &str) -> Result<Self, ParseSchemeError> {
        let known = Self::ALL.iter().find(|scheme| scheme.name().eq_ignore_ascii_case(text));
        known.copied().ok_or(ParseSchemeError)
    }
}

/// A scheme's public tables for a grid, still as bytes.
#[derive(Clone, Copy)]
pub(crate) struct Public<'a> {
    pub(crate) grid: Size,
    pub(crate) tables: &'a [u8],
}

/// Gives Setup the element of any cell.
pub(crate) type CellElements = Box<dyn Fn(Cell) -> Gt + Sync>;

/// Turns an accepted answer into the window's elements, row by row. It runs after hanging up.
pub(crate) type Unblind = Box<dyn FnOnce() -> Vec<Gt> + Send>;

/// Setup and Service-Transfer. A secret is [`Construction::secret_scalars`] non-zero scalars, and
/// callers have checked that sizes and windows fit the grid.
pub(crate) trait Construction: Sync {
    fn secret_scalars(&self) -> usize;
    /// The length of every query, whatever its window.
    fn query_bytes(&self) -> usize;

    fn tables(&self, secret: &[Scalar], grid: Size) -> Result<Vec<u8>, Error>;
    fn cell_elements(&self, secret: &[Scalar], grid: Size, occupied: usize) -> CellElements;
    /// Checks every entry that a query could depend on.
    fn check_tables(&self, public: Public, rng: &mut dyn CryptoRng) -> Result<(), Error>;

    /// Π_SP¹.
    fn prove_key(
        &self,
        public: Public,
        secret: &[Scalar],
        transcript: &Transcript,
        rng: &mut dyn CryptoRng,
    ) -> Result<Vec<u8>, Error>;
    fn verify_key(
        &self,
        public: Public,
        transcript: &Transcript,
        proof: &[u8],
    ) -> Result<(), Error>;

    /// All the work of a query that touches the window's position.
    fn blind(
        &self,
        public: Public,
        window: Window,
        rng: &mut dyn CryptoRng,
    ) -> Result<Blinded, Error>;
    /// Verifies Π_U, then answers with Π_SP².
    fn answer(
        &self,
        public: Public,
        secret: &[Scalar],
        round: Round,
        rng: &mut dyn CryptoRng,
    ) -> Result<Vec<u8>, Error>;
    /// Verifies Π_SP². The verdict never depends on `factors`, which are only passed on.
    fn accept(
        &self,
        public: Public,
        round: Round,
        answer: &[u8],
        factors: Secrets,
        rng: &mut dyn CryptoRng,
    ) -> Result<Unblind, Error>;
}

/// Round 2 as both parties see it.
#[derive(Clone, Copy)]
pub(crate) struct Round<'a> {
    /// Already binds the parties, the publication, the nonce, the token and the size.
    pub(crate) transcript: &'a Transcript,
    pub(crate) size: Size,
    pub(crate) query: &'a [u8],
}

impl Round<'_> {
    /// The transcript of Π_SP², which covers the whole query and every element of the answer.
    fn answer_transcript(self, elements: &[u8]) -> Transcript {
        self.transcript.with("query", self.query).with("answer statement", elements)
    }
}

/// A query that waits only for its challenge.
pub(crate) struct Blinded {
    pub(crate) statement: Vec<u8>,
    pub(crate) commitments: Vec<u8>,
    pub(crate) witnesses: Secrets,
    /// One for each witness.
    pub(crate) nonces: Secrets,
    /// The blinding factors that unblinding needs.
    pub(crate) factors: Secrets,
}

impl Blinded {
    /// The query with Π_U. It consumes the nonces, so they meet one challenge only.
    pub(crate) fn prove(self, transcript: &Transcript) -> Result<(Vec<u8>, Secrets), Error> {
        let c = query_challenge(transcript, &self.statement, &self.commitments);
        let responses: Vec<Scalar> =
            self.nonces.iter().zip(self.witnesses.iter()).map(|(k, w)| k - c * w).collect();
        let proof = Writer::default().scalars(&[c]).scalars(&responses).finish()?;
        Ok(([self.statement, proof].concat(), self.factors))
    }
}

fn query_challenge(transcript: &Transcript, statement: &[u8], commitments: &[u8]) -> Scalar {
    transcript.with("query statement", statement).challenge(commitments)
}

fn key_challenge(transcript: &Transcript, public_key: &[u8], commitment: &[u8]) -> Scalar {
    transcript.with("key statement", public_key).challenge(commitment)
}

/// Joins the secrets of the two axes without leaving an unwiped copy on the heap.
fn joined<const N: usize>(columns: [&Scalar; N], rows: [&Scalar; N]) -> Secrets {
    Zeroizing::new([columns, rows].as_flattened().iter().map(|&&scalar| scalar).collect())
}

/// Takes apart a scheme's own secret or factors, so that each scalar gets its letter back.
fn each<const N: usize>(scalars: &[Scalar]) -> [&Scalar; N] {
    scalars.as_array().expect("a scheme is handed as many scalars as it asked for").each_ref()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_scheme_is_chosen_by_its_name_and_by_no_other() {
        for &scheme in Scheme::ALL {
            assert_eq!(scheme.to_string().to_uppercase().parse(), Ok(scheme));
        }
        assert_eq!("harden".parse::<Scheme>(), Err(ParseSchemeError));
    }

    #[test]
    fn only_paper_warns_that_it_opens_the_grid() {
        assert_eq!(Scheme::Hardened.caveat(), None);
        assert!(Scheme::Paper.caveat().unwrap().contains("open the whole grid"));
    }
}

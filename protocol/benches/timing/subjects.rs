//! The work that is timed. It goes through the public API, so it is the very code that ships.

use std::hint::black_box;

use olbsq_protocol::identity::{PeerId, ed25519};
use olbsq_protocol::message::Hello;
use olbsq_protocol::{
    Atlas, Cell, CheckedParameters, EARTH_RADIUS_M, Locator, Manifest, NearestPlan, NearestReport,
    Peers, Place, Plan, Position, Provider, Publication, Query, Retrieval, Scheme, Size, Window,
    system_rng,
};
use rand::CryptoRng;

use crate::replay::Replay;
use crate::samples::{Class, Subject};

const WINDOW: Size = Size { columns: 8, rows: 8 };
/// A page request is made in blocks of this many rows.
const BLOCK_ROWS: u32 = 2048;

/// A provider and a user of a square grid.
pub(crate) struct Parties {
    pub(crate) parameters: Vec<u8>,
    side: u32,
    provider: Provider,
    checked: CheckedParameters,
    peers: Peers,
}

impl Parties {
    pub(crate) fn new(scheme: Scheme, side: u32) -> Self {
        let mut plan = Plan::new("timing");
        (plan.scheme, plan.cell_m) = (scheme, Some(10.0));
        let across = (10.0 * (f64::from(side) - 0.5) / EARTH_RADIUS_M).to_degrees();
        let corners = [0.0, across].map(|at| Place::at(Position::new(at, at).unwrap()));
        let (publisher, rng) = (ed25519::Keypair::generate(), &mut system_rng());
        let made = Publication::new(&plan, &corners, &publisher, rng, &mut |_, _| {}).unwrap();
        assert_eq!(made.manifest.header().grid().size(), Size { columns: side, rows: side });
        let parameters = made.file(Manifest::PARAMETERS).unwrap().to_vec();
        Self {
            provider: Provider::new(&made.manifest, parameters.clone(), made.secret, &[0; 32])
                .unwrap(),
            checked: CheckedParameters::check(&made.manifest, parameters.clone(), rng).unwrap(),
            peers: Peers { user: PeerId::random(), provider: PeerId::random() },
            parameters,
            side,
        }
    }

    /// Most of an offer is one multiplication of `G` by the nonce.
    pub(crate) fn offer(&self) -> Subject<'_> {
        Box::new(move |class| {
            let mut nonce = Replay::of(class);
            Box::new(move || self.make_offer(&mut nonce))
        })
    }

    pub(crate) fn make_offer(&self, rng: &mut dyn CryptoRng) {
        let hello = Hello { manifest: self.provider.header().manifest(), nonce: rand::random() };
        black_box(self.provider.offer(&hello, self.peers, 0, rng).unwrap());
    }

    /// One query again and again. With a fixed `a`, every scalar that meets a comb is fixed.
    pub(crate) fn answer(&self) -> Subject<'_> {
        let rng = &mut system_rng();
        let query = Query::new(&self.checked, self.window(Class::Random), rng).unwrap();
        let (user, hello) = query.begin(self.peers);
        let query = user.ask(&self.provider.offer(&hello, self.peers, 0, rng).unwrap()).unwrap().1;
        Box::new(move |class| {
            let admitted = self.provider.admit(query.clone(), self.peers, 0).unwrap();
            let mut split = Replay::of(class);
            Box::new(move || _ = black_box(self.provider.answer(&admitted, &mut split).unwrap()))
        })
    }

    /// Only the position differs between the classes; the blinding is random in both.
    pub(crate) fn query(&self) -> Subject<'_> {
        Box::new(move |class| {
            let window = self.window(class);
            Box::new(move || self.make_query(window))
        })
    }

    pub(crate) fn make_query(&self, window: Window) {
        black_box(Query::new(&self.checked, window, &mut rand::rng()).unwrap());
    }

    pub(crate) fn window(&self, class: Class) -> Window {
        let [column, row] =
            [WINDOW.columns, WINDOW.rows].map(|width| position(class, self.side - width + 1));
        Window { first: Cell { column, row }, size: WINDOW }
    }
}

/// The fixed position is the first, where a search that stops early would be quickest.
fn position(class: Class, count: u32) -> u32 {
    let random = rand::random_range(0..count);
    if class == Class::Fixed { 0 } else { random }
}

fn nearest_publication(nearest: NearestPlan, places: &[Place]) -> (Publication, NearestReport) {
    let mut plan = Plan::new("timing");
    plan.nearest = Some(nearest);
    let (publisher, rng) = (ed25519::Keypair::generate(), &mut system_rng());
    let (made, report) =
        Publication::with_report(&plan, places, &publisher, rng, &mut |_, _| {}).unwrap();
    (made, report.unwrap())
}

fn anywhere() -> Position {
    let [lat, lon] = rand::random();
    Position::new(lat, lon).unwrap()
}

pub(crate) fn page_request<'a>() -> Subject<'a> {
    let mut nearest = NearestPlan::new(1);
    (nearest.region, nearest.private_fetch) = (Some(4), Some(true));
    // Long names that do not compress, so that few places make many pages.
    let name = || Some(hex::encode(rand::random::<[u8; 750]>()));
    let places = Vec::from_iter((0..2000).map(|_| Place { name: name(), ..Place::at(anywhere()) }));
    let (made, report) = nearest_publication(nearest, &places);
    let pages = (made.file(Manifest::PAGES).unwrap().len() / report.record_bytes) as u32;
    assert!(pages > BLOCK_ROWS, "{pages} pages all lie in one block");
    let retrieval = Retrieval::new(&made.manifest).unwrap();
    Box::new(move |class| {
        let (retrieval, page) = (retrieval.clone(), position(class, pages));
        Box::new(move || _ = black_box(retrieval.request(page).unwrap()))
    })
}

/// An atlas whose trees are deep near (0, 0) and end at once on the far side of the globe.
pub(crate) struct Town(pub(crate) Atlas);

impl Town {
    pub(crate) fn new() -> Self {
        let mut nearest = NearestPlan::new(1);
        nearest.region = Some(4);
        let category = |number: usize| Some("long name ".repeat(1 + number % 12));
        let place = |number| Place { category: category(number), ..Place::at(anywhere()) };
        let made = nearest_publication(nearest, &Vec::from_iter((0..120).map(place))).0;
        Self(Atlas::new(&made.manifest, made.file(Manifest::ATLAS).unwrap()).unwrap())
    }

    /// The fixed search is for all places where there are none, the quickest for a plain descent.
    pub(crate) fn search(&self, class: Class) -> (Position, Option<&str>) {
        let names = self.0.categories();
        let random = (anywhere(), Some(&names[rand::random_range(0..names.len())][..]));
        if class == Class::Fixed { (Position::new(0.0, 180.0).unwrap(), None) } else { random }
    }

    pub(crate) fn region(&self) -> Subject<'_> {
        Box::new(move |class| {
            let (position, category) = self.search(class);
            let locator = Locator::new(position, category);
            Box::new(move || _ = black_box(self.0.page(self.0.find(&locator))))
        })
    }
}

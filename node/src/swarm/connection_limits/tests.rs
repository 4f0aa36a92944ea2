use super::*;

fn arrive(limits: &mut ConnectionLimits, id: usize, host: u8) -> bool {
    let (id, address) = (
        ConnectionId::new_unchecked(id),
        format!("/ip4/127.0.0.{host}/tcp/1").parse::<Multiaddr>().unwrap(),
    );
    limits.handle_pending_inbound_connection(id, &address, &address).is_ok()
        && limits
            .handle_established_inbound_connection(id, PeerId::random(), &address, &address)
            .is_ok()
}

fn open_ids(limits: &ConnectionLimits) -> Vec<usize> {
    (0..10).filter(|id| limits.origin(ConnectionId::new_unchecked(*id)).is_some()).collect()
}

#[test]
fn one_address_is_capped_and_gives_way_when_the_node_is_full() {
    let mut limits = ConnectionLimits::new(NonZeroUsize::new(4).unwrap(), NonZeroUsize::new(3));
    let admitted =
        [(0, 1), (1, 2), (2, 2), (3, 2), (4, 2)].map(|(id, host)| arrive(&mut limits, id, host));
    assert_eq!(admitted, [true, true, true, true, false]);
    assert!(arrive(&mut limits, 5, 3));
    assert_eq!(open_ids(&limits), [0, 2, 3, 5]);
}

#[test]
fn an_offence_falls_on_the_address_unless_addresses_are_shared() {
    for (per_ip, left_open, may_return) in
        [(NonZeroUsize::new(9), vec![2], false), (None, vec![1, 2], true)]
    {
        let mut limits = ConnectionLimits::new(NonZeroUsize::new(9).unwrap(), per_ip);
        assert!(
            arrive(&mut limits, 0, 1) && arrive(&mut limits, 1, 1) && arrive(&mut limits, 2, 2)
        );
        let id = ConnectionId::new_unchecked(0);
        let origin = limits.origin(id).unwrap();
        (0..20).for_each(|_| limits.offend(id, origin));
        assert_eq!(open_ids(&limits), left_open);
        assert_eq!(arrive(&mut limits, 3, 1), may_return);
    }
}

#[test]
fn neighbours_leave_room_for_queries_and_one_too_many_only_visits() {
    let mut limits = ConnectionLimits::new(NonZeroUsize::new(9).unwrap(), NonZeroUsize::new(2));
    let now = Instant::now();
    let stay = [0, 1, 2, 3].map(|id| {
        assert!(arrive(&mut limits, id, 1));
        limits.admit_neighbour(limits.open[&ConnectionId::new_unchecked(id)].peer, now)
    });
    assert_eq!(stay, [true, true, false, false]);
    assert!(arrive(&mut limits, 4, 1));
    assert_eq!(open_ids(&limits), [0, 1, 3, 4]);
    limits.end_visits(now + VISIT);
    assert_eq!([5, 6].map(|id| arrive(&mut limits, id, 1)), [true, false]);
    assert_eq!(open_ids(&limits), [0, 1, 4, 5]);
}

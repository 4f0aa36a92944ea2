//! One connection to Redis, with a short timeout on every call.

use std::time::Duration;

use redis::aio::MultiplexedConnection;
use redis::io::tcp::TcpSettings;
use redis::{
    AsyncConnectionConfig, Client, Cmd, ErrorKind, FromRedisValue, ProtocolVersion, RedisError,
    RedisResult, ScriptInvocation, TlsCertificates,
};
use rustls::crypto::{CryptoProvider, aws_lc_rs};
use tokio::time::timeout;

use crate::LedgerConfig;

/// A check and a charge, each after a wait for a worker, must fit in the silence that a user allows.
pub(super) const CALL_TIMEOUT: Duration = Duration::from_secs(2);
const CONNECT_TIMEOUT: Duration = Duration::from_secs(4);

/// Why the server cannot be used.
pub(super) enum Fault {
    /// It cannot be reached or is not ready, which may pass by itself.
    Away(String),
    /// It is set up wrongly, which only the operator can put right.
    Unfit(String),
    /// It has answered with an error.
    Refused(String),
}

impl Fault {
    /// The message for the log. Redis echoes the arguments of a command that it does not know, and those may
    /// include the password, so they are cut off.
    pub(super) fn describe(&self, server: &LedgerConfig) -> String {
        let (Self::Away(cause) | Self::Unfit(cause) | Self::Refused(cause)) = self;
        let cause = cause.split(", with args").next().unwrap_or_default();
        format!("cannot use {server}: {}", cause.replace(char::is_control, " "))
    }
}

impl From<RedisError> for Fault {
    fn from(error: RedisError) -> Self {
        match (error.kind(), error.code()) {
            (ErrorKind::AuthenticationFailed, _) | (_, Some("WRONGPASS")) => {
                Self::Unfit("it does not accept the user or the password".into())
            }
            (_, Some("NOAUTH")) => Self::Unfit("it wants a password".into()),
            (ErrorKind::InvalidClientConfig, _) => Self::Unfit(error.to_string()),
            (_, Some(_)) => Self::Refused(error.to_string()),
            (_, None) => Self::Away(error.to_string()),
        }
    }
}

async fn within<T>(
    limit: Duration,
    work: impl Future<Output = RedisResult<T>>,
) -> Result<T, Fault> {
    let outcome = timeout(limit, work).await;
    Ok(outcome.map_err(|_| Fault::Away(format!("it did not answer within {limit:?}")))??)
}

pub(super) struct Connection(MultiplexedConnection);

impl Connection {
    pub(super) async fn open(config: &LedgerConfig) -> Result<Self, Fault> {
        let client = client(config)?;
        // The redis crate's own timeouts leave out the wait in its queue, so `within` is used instead.
        let settings =
            AsyncConnectionConfig::new().set_connection_timeout(None).set_response_timeout(None);
        let connecting = client.get_multiplexed_async_connection_with_config(&settings);
        within(CONNECT_TIMEOUT, connecting).await.map(Self).map_err(|fault| match fault {
            Fault::Away(cause) if config.has_tls() => Fault::Away(format!("{cause} (over TLS)")),
            // For example, the URL names a database number that the server does not have.
            Fault::Refused(cause) if cause.contains("out of range") => Fault::Unfit(cause),
            fault => fault,
        })
    }

    pub(super) async fn run<T: FromRedisValue>(
        &self,
        script: &ScriptInvocation<'_>,
    ) -> Result<T, Fault> {
        within(CALL_TIMEOUT, script.invoke_async(&mut self.0.clone())).await
    }

    /// `None` if the server refuses the command, as it may for a user with few rights.
    pub(super) async fn ask<T: FromRedisValue>(&self, command: &Cmd) -> Result<Option<T>, Fault> {
        // A command that is switched off is unknown, which is a plain `ERR`.
        let asking = async {
            match command.query_async(&mut self.0.clone()).await {
                Err(error) if matches!(error.code(), Some("NOPERM" | "ERR")) => Ok(None),
                outcome => outcome.map(Some),
            }
        };
        within(CALL_TIMEOUT, asking).await
    }
}

fn client(config: &LedgerConfig) -> Result<Client, Fault> {
    let mut login = config.server.redis_settings().clone();
    match &config.password {
        Some(password) => login = login.set_password(password.as_str()),
        None if login.username().is_some() => {
            return Err(Fault::Unfit("the URL names a user, but no password is given".into()));
        }
        None => {}
    }
    let login = login.set_protocol(ProtocolVersion::RESP2).set_skip_set_lib_name();
    let server = config.server.clone().set_redis_settings(login);
    let server = server.set_tcp_settings(TcpSettings::default().set_nodelay(true));
    if config.has_tls() && CryptoProvider::get_default().is_none() {
        // libp2p builds rustls with two providers, and the redis crate panics unless one is the default.
        let _ = aws_lc_rs::default_provider().install_default();
    }
    let client = match config.authority.clone() {
        None => Client::open(server),
        root_cert => {
            Client::build_with_tls(server, TlsCertificates { client_tls: None, root_cert })
        }
    };
    client.map_err(|error| Fault::Unfit(error.to_string()))
}

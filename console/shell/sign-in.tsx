import { useMutation } from '@tanstack/react-query';
import { useState, type ReactNode } from 'react';
import { signIn } from '../api/session.js';
import { Form } from '../ui/dialog.js';
import { TextInput } from '../ui/inputs.js';
import { SITE_IN_ADDRESS } from './addresses.js';
import logo from './logo.svg';

export function SignIn(): ReactNode {
  const [username, setUsername] = useState('');
  const [password, setPassword] = useState('');
  const [site, setSite] = useState(SITE_IN_ADDRESS);
  const action = useMutation({ mutationFn: () => signIn(site.trim().toLowerCase(), username.trim(), password) });
  return (
    <main className="sign-in">
      <div className="card">
        <img src={logo} alt="" />
        <h1>Sign in to Varve</h1>
        <Form submit="Sign in" action={action}>
          <TextInput
            label="Username or email"
            value={username}
            onChange={setUsername}
            autoComplete="username"
            required
            autoFocus
          />
          <TextInput
            label="Password"
            type="password"
            value={password}
            onChange={setPassword}
            autoComplete="current-password"
            required
            hint="The first start creates the user admin, and prints its password unless you set one."
          />
          <TextInput label="Site" value={site} onChange={setSite} placeholder="default" />
        </Form>
      </div>
    </main>
  );
}
